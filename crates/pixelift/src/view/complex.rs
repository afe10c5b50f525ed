//! Images of complex numbers, as pairs of real images.

use crate::{Run, View};

impl View<'_> {
    /// Says that these samples are the imaginary parts of input `index`, which gnuplot's dialect then reads as complex
    /// numbers. This takes the place of a name.
    ///
    /// ```
    /// use pixelift::{Dialect, Program, Shape, View};
    ///
    /// let [real, imaginary] = [&[3.0], &[4.0]].map(|part| View::new::<f64>(part, Shape::new(1, 1, 1)));
    /// let square = Program::builder("i**2").dialect(Dialect::Gnuplot).build();
    /// let run = square.run().input(real?).input(imaginary?.imaginary_parts_of(0));
    /// assert_eq!(run.imaginary_parts().fill()?.image().and_then(|image| image.get(0, 0, 0, 0)), Some(24.0));
    /// # Ok::<(), pixelift::Error>(())
    /// ```
    pub fn imaginary_parts_of(self, index: usize) -> Self {
        self.named(pixelift_gnuplot::imaginary_name(index))
    }
}

impl Run<'_> {
    /// In gnuplot's dialect, fills or reduces with the imaginary parts of the values, and not with the real ones.
    pub fn imaginary_parts(self) -> Self {
        self.var(pixelift_gnuplot::IMAGINARY_RESULTS, 1.0)
    }
}
