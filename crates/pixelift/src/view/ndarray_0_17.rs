//! Conversions from and to the arrays of `ndarray` 0.17. Their axes are `(h, w)`, `(h, w, s)` or `(d, h, w, s)`.

use ndarray::{
    Array, ArrayBase, ArrayView, ArrayViewMut, Axis, Data, DataMut, Dimension, Ix2, Ix3, Ix4, IxDyn, RawData,
};
use pixelift_runtime::{Image, Sample};

use super::raw::ndarray_0_17::{of_array, of_mut_array};
use crate::{ChannelsFirst, Error, FromImage, View, ViewMut};

/// Why the conversion of an array whose type has 2, 3 or 4 axes cannot fail.
const FIXED: &str = "the type has the axes of an image";

/// The array with the axes `(d, h, w, s)`.
fn with_four_axes<T, S: RawData<Elem = T>>(
    array: ArrayBase<S, IxDyn>,
    channels_first: bool,
) -> Result<ArrayBase<S, Ix4>, Error> {
    let axes = array.ndim();
    let array = match (axes, channels_first) {
        (2, _) => array.insert_axis(Axis(2)).insert_axis(Axis(0)),
        (3, false) => array.insert_axis(Axis(0)),
        (3, true) => array.permuted_axes(&[1, 2, 0][..]).insert_axis(Axis(0)),
        (4, true) => array.permuted_axes(&[1, 2, 3, 0][..]),
        _ => array,
    };
    array.into_dimensionality().map_err(|_| Error::usage(format!("an image has 2, 3 or 4 axes, not {axes}")))
}

/// The conversions to one of the two views, from the array view and the reference that match it.
macro_rules! conversions {
    ($View:ident, $ArrayView:ident, $pixels:ident, $Data:ident, $view:ident, [$($mutable:tt)?]) => {
        impl<'a, T: Sample> TryFrom<$ArrayView<'a, T, IxDyn>> for $View<'a> {
            type Error = Error;

            fn try_from(array: $ArrayView<'a, T, IxDyn>) -> Result<Self, Error> {
                Ok(Self::of($pixels(with_four_axes(array, false)?)))
            }
        }

        impl<'a, T: Sample> TryFrom<ChannelsFirst<$ArrayView<'a, T, IxDyn>>> for $View<'a> {
            type Error = Error;

            fn try_from(array: ChannelsFirst<$ArrayView<'a, T, IxDyn>>) -> Result<Self, Error> {
                Ok(Self::of($pixels(with_four_axes(array.0, true)?)))
            }
        }

        conversions!(Ix2: $View, $ArrayView, $Data, $view, [$($mutable)?]);
        conversions!(Ix3: $View, $ArrayView, $Data, $view, [$($mutable)?]);
        conversions!(Ix4: $View, $ArrayView, $Data, $view, [$($mutable)?]);
    };
    ($Axes:ident: $View:ident, $ArrayView:ident, $Data:ident, $view:ident, [$($mutable:tt)?]) => {
        impl<'a, T: Sample> From<$ArrayView<'a, T, $Axes>> for $View<'a> {
            fn from(array: $ArrayView<'a, T, $Axes>) -> Self {
                Self::try_from(array.into_dyn()).expect(FIXED)
            }
        }

        impl<'a, T: Sample> From<ChannelsFirst<$ArrayView<'a, T, $Axes>>> for $View<'a> {
            fn from(array: ChannelsFirst<$ArrayView<'a, T, $Axes>>) -> Self {
                Self::try_from(ChannelsFirst(array.0.into_dyn())).expect(FIXED)
            }
        }

        impl<'a, T: Sample, S: $Data<Elem = T>> From<&'a $($mutable)? ArrayBase<S, $Axes, T>> for $View<'a> {
            fn from(array: &'a $($mutable)? ArrayBase<S, $Axes, T>) -> Self {
                array.$view().into()
            }
        }
    };
}

conversions!(View, ArrayView, of_array, Data, view, []);
conversions!(ViewMut, ArrayViewMut, of_mut_array, DataMut, view_mut, [mut]);

/// An `ArrayD` gets three axes, or four if the image has depth.
impl<T: Sample, D: Dimension> FromImage for Array<T, D> {
    fn from_image(image: Image) -> Result<Self, Error> {
        let shape = image.shape();
        let [w, h, d, s] = shape.axes();
        let sizes: &[usize] = match (D::NDIM, d, s) {
            (Some(2), 1, 1) => &[h, w],
            (Some(3) | None, 1, _) => &[h, w, s],
            _ => &[d, h, w, s],
        };
        let array = Array::from_shape_vec(sizes, Vec::from_image(image)?).and_then(Array::into_dimensionality);
        let axes = D::NDIM.unwrap_or(sizes.len());
        array.map_err(|_| Error::usage(format!("an image of shape {shape} does not fit an array of {axes} axes")))
    }
}
