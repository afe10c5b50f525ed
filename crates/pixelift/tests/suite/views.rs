//! Slices, arrays and image buffers as views, and back.

use image::{DynamicImage, GrayImage, ImageBuffer, Rgb, RgbImage};
use ndarray::{Array2, Array3, Array4, ArrayD, Axis, s};
use pixelift::*;

/// A formula that shows both where a sample was read and where it was written.
const PLACES: &str = "i + 1000*(x + 10*y + 100*z + 1000*c)";

fn volume() -> Array4<i32> {
    Array4::from_shape_fn((3, 5, 7, 4), |(z, y, x, c)| (((z * 5 + y) * 7 + x) * 4 + c) as i32)
}

fn with_places(array: ndarray::ArrayView4<'_, i32>) -> Array4<i32> {
    let place = |(z, y, x, c): (usize, usize, usize, usize)| x + 10 * y + 100 * z + 1000 * c;
    Array4::from_shape_fn(array.dim(), |at| array[at] + 1000 * place(at) as i32)
}

#[test]
fn arrays_are_read_and_written_at_any_strides() {
    let (program, volume) = (Program::new(PLACES), volume());
    let row = volume.slice(s![..1, ..1, .., ..1]);
    let views = [
        volume.view(),
        volume.slice(s![..;-1, 1..;2, ..;-3, 1..]),
        volume.view().permuted_axes([3, 2, 1, 0]),
        volume.slice(s![..0, .., .., ..]),
        row.broadcast((2, 3, 7, 2)).unwrap(),
    ];
    for view in views {
        let expected = with_places(view);
        assert_eq!(Array4::<i32>::from_image(program.fill(view).unwrap()).unwrap(), expected);
        let (d, h, w, c) = view.dim();
        let mut canvas = Array4::from_elem((c, d, h, 2 * w), -1);
        let mut output = canvas.slice_mut(s![.., .., ..;-1, ..;2]);
        program.run().input(view).fill_into(ChannelsFirst(output.view_mut())).unwrap();
        assert_eq!(output.permuted_axes([1, 2, 3, 0]), expected);
        assert!(canvas.slice(s![.., .., .., 1..;2]).iter().all(|&sample| sample == -1));
    }
}

#[test]
fn the_axes_of_an_array_are_those_of_npy() {
    let (flat, colour) = (Array2::<u8>::zeros((2, 3)), Array3::<u8>::zeros((2, 3, 4)));
    assert_eq!(View::from(&flat).shape(), Shape::new(3, 2, 1));
    assert_eq!(View::from(&colour).shape(), Shape::new(3, 2, 4));
    assert_eq!(View::from(ChannelsFirst(colour.view())).shape(), Shape::new(4, 3, 2));
    assert_eq!(View::try_from(colour.view().into_dyn()).unwrap().shape(), Shape::new(3, 2, 4));
    let error = View::try_from(flat.index_axis(Axis(0), 0).into_dyn()).unwrap_err();
    assert_eq!(error.message(), "an image has 2, 3 or 4 axes, not 1");
}

#[test]
fn an_image_becomes_only_an_array_that_fits() {
    let image = Image::from_vec(Shape::new(2, 1, 3), vec![1u8, 2, 3, 4, 5, 6]).unwrap();
    assert_eq!(ArrayD::<u8>::from_image(image.clone()).unwrap().shape(), [1, 2, 3]);
    assert!(Array2::<u8>::from_image(image.clone()).is_err());
    assert!(Array3::<f32>::from_image(image.clone()).is_err());
    assert!(GrayImage::from_image(image.clone()).is_err());
    let start = image.as_bytes().as_ptr();
    assert_eq!(Array3::<u8>::from_image(image).unwrap().as_ptr(), start);
}

#[test]
fn image_buffers_go_in_and_come_back() {
    let program = Program::new("[B,G,R]");
    let mut photo = RgbImage::from_raw(2, 1, vec![1, 2, 3, 4, 5, 6, 99]).unwrap();
    assert_eq!(*RgbImage::from_image(program.fill(&photo).unwrap()).unwrap(), [3, 2, 1, 6, 5, 4]);
    program.run().fill_in_place(&mut photo).unwrap();
    assert_eq!(photo.into_raw(), [3, 2, 1, 6, 5, 4, 99]);

    let mut dynamic = DynamicImage::from(ImageBuffer::from_pixel(1, 1, Rgb([1u16, 2, 300])));
    let swapped = DynamicImage::from_image(program.fill(View::try_from(&dynamic).unwrap()).unwrap()).unwrap();
    assert_eq!(swapped.as_rgb16().unwrap()[(0, 0)], Rgb([300, 2, 1]));
    program.run().fill_in_place(ViewMut::try_from(&mut dynamic).unwrap()).unwrap();
    assert_eq!(dynamic, swapped);
}

#[test]
fn a_slice_may_have_padded_rows_that_run_upwards() {
    let (mut rows, shape) = ([1u8, 2, 99, 3, 4], Shape::new(2, 2, 1));
    let copy = Program::new("i").fill(View::with_strides(&rows, shape, [1, -3, isize::MIN, isize::MAX]).unwrap());
    assert_eq!(copy.unwrap().as_bytes(), [3, 4, 1, 2]);
    let view = ViewMut::with_strides(&mut rows, shape, [1, -3, 0, 0]).unwrap();
    Program::new("i + 10*y").run().fill_in_place(view).unwrap();
    assert_eq!(rows, [11, 12, 99, 3, 4]);
}

#[test]
fn a_slice_that_does_not_fit_is_refused() {
    let (mut samples, shape) = ([0u8; 6], Shape::new(3, 2, 1));
    assert!(View::new(&samples[1..], shape).is_err());
    assert!(View::with_strides(&samples, Shape::new(usize::MAX, 2, 1), [0; 4]).is_err());
    for strides in [[1, 4, 0, 0], [-1, -4, 0, 0], [isize::MAX, isize::MIN, 0, 0]] {
        assert!(View::with_strides(&samples, shape, strides).unwrap_err().message().contains("the buffer has 6"));
    }
    for strides in [[1, 0, 0, 0], [1, 2, 0, 0], [-1, 1, 0, 0]] {
        assert!(View::with_strides(&samples, shape, strides).is_ok());
        assert!(ViewMut::with_strides(&mut samples, shape, strides).unwrap_err().message().contains("overlap"));
    }
}
