/* The workloads of ../sets/more.toml as plain C loops, in double precision or, where that is exact, in integers. */
#include "kernel.h"

INLINE double lerp(double a, double b, double t) { return a + t * (b - a); }
INLINE double ease(double t) { return t * t * (3 - 2 * t); }

INLINE double linear(double v) { return v <= 0.04045 ? v * (1 / 12.92) : pow((v + 0.055) * (1 / 1.055), 2.4); }
INLINE double lab_curve(double t) { return t > 216.0 / 24389 ? cbrt(t) : (24389.0 / 27 * t + 16) * (1.0 / 116); }
KERNEL(lab, float) {
  const long n = w * h;
#pragma omp parallel for simd
  for (long k = 0; k < n; k++) {
    double r = linear(in[k] * (1.0 / 255)), g = linear(in[k + n] * (1.0 / 255)), b = linear(in[k + 2 * n] * (1.0 / 255));
    double fx = lab_curve((0.4124 * r + 0.3576 * g + 0.1805 * b) * (1 / 0.95047));
    double fy = lab_curve(0.2126 * r + 0.7152 * g + 0.0722 * b);
    double fz = lab_curve((0.0193 * r + 0.1192 * g + 0.9505 * b) * (1 / 1.08883));
    out[k] = 116 * fy - 16;
    out[k + n] = 500 * (fx - fy);
    out[k + 2 * n] = 200 * (fy - fz);
  }
}

KERNEL(curve16, uint16_t) {
  static uint16_t table[65536];
#pragma omp parallel for simd
  for (int v = 0; v < 65536; v++) {
    double t = pow(v / 65535.0, 0.8);
    table[v] = floor(65535 * lerp(t, ease(t), 0.6) + 0.5);
  }
#pragma omp parallel for
  for (long y = 0; y < h * s; y++) {
    const uint16_t *restrict src = in + y * w;
    uint16_t *restrict dst = out + y * w;
    const long n = w;
#pragma GCC unroll 8
    for (long x = 0; x < n; x++) dst[x] = table[src[x]];
  }
}

/* The Catmull-Rom weights of the four samples around a position whose fraction is t. */
INLINE void cubic_weights(double *k, double t) {
  k[0] = 0.5 * t * ((2 - t) * t - 1);
  k[1] = 0.5 * (t * t * (3 * t - 5) + 2);
  k[2] = 0.5 * t * ((4 - 3 * t) * t + 1);
  k[3] = 0.5 * t * t * (t - 1);
}
INLINE float cubic_at(const float *plane, long x, long y, const double *kx, const double *ky, long w, long h, int border) {
  typedef float floats __attribute__((vector_size(16)));
  typedef double doubles __attribute__((vector_size(32)));
  doubles column = {0};
#pragma GCC unroll 4
  for (int q = 0; q < 4; q++) {
    const float *row = plane + (border ? clampi(y + q - 1, h) : y + q - 1) * w;
    floats taps;
    if (border) taps = (floats){row[clampi(x - 1, w)], row[x], row[clampi(x + 1, w)], row[clampi(x + 2, w)]};
    else memcpy(&taps, row + x - 1, sizeof taps);
    column += ky[q] * (doubles){taps[0], taps[1], taps[2], taps[3]};
  }
  return (kx[0] * column[0] + kx[1] * column[1]) + (kx[2] * column[2] + kx[3] * column[3]);
}
KERNEL(lens, float) {
  const double cx = w / 2.0, cy = h / 2.0, scale = 1 / (cx * cx + cy * cy);
#pragma omp parallel for
  for (int y = 0; y < h; y++)
    for (int x = 0; x < w; x++) {
      double X = x - cx, Y = y - cy, r2 = (X * X + Y * Y) * scale, k = 0.85 + 0.2 * r2 + 0.05 * r2 * r2;
      double u = cut(cx + k * X, 0, w - 1), v = cut(cy + k * Y, 0, h - 1), kx[4], ky[4];
      long x0 = u, y0 = v;
      cubic_weights(kx, u - x0);
      cubic_weights(ky, v - y0);
      if (x0 >= 1 && x0 < w - 2 && y0 >= 1 && y0 < h - 2)
        for (int c = 0; c < 3; c++) out[(c * h + y) * w + x] = cubic_at(in + c * h * w, x0, y0, kx, ky, w, h, 0);
      else
        for (int c = 0; c < 3; c++) out[(c * h + y) * w + x] = cubic_at(in + c * h * w, x0, y0, kx, ky, w, h, 1);
    }
}

/* The product fits 32 bits for images of up to 60,000 pixels a side. */
INLINE int scramble(unsigned v) { return (34 * v + 1) * v % 289; }
INLINE float clouds_at(double X, double Y) {
  double total = 0, amplitude = 0.5;
#pragma GCC unroll 5
  for (int octave = 0; octave < 5; octave++) {
    int cx = X, cy = Y, left = scramble(cx) + cy, right = scramble(cx + 1) + cy;
    double across = ease(X - cx), top = lerp(scramble(left), scramble(right), across);
    total += amplitude * lerp(top, lerp(scramble(left + 1), scramble(right + 1), across), ease(Y - cy));
    amplitude /= 2, X = 2 * X + 17, Y = 2 * Y + 5;
  }
  return total * (255.0 / 289);
}
/* Not inlined: where gcc knows that a row starts at 0, it folds the first pixel and leaves the loop scalar. */
static __attribute__((noipa)) void clouds_row(float *restrict row, int from, int to, int y) {
#pragma omp simd
  for (int x = from; x < to; x++) row[x] = clouds_at(x / 128.0, y / 128.0);
}
KERNEL(clouds, float) {
#pragma omp parallel for
  for (int y = 0; y < h; y++) clouds_row(out + y * w, 0, w, y);
}

INLINE float heat3d_at(const float **r, const float *front, const float *back, long x, long w, int border) {
  long a = border ? clampi(x - 1, w) : x - 1, b = border ? clampi(x + 1, w) : x + 1;
  return r[1][x] + 0.1 * ((double)r[1][a] + r[1][b] + r[0][x] + r[2][x] + front[x] + back[x] - 6.0 * r[1][x]);
}
KERNEL(heat3d, float) {
#pragma omp parallel for
  for (long row = 0; row < h * d; row++) {
    const float *r[3];
    rows_around(r, in, row, 1, w, h);
    const float *front = row >= h ? r[1] - w * h : r[1], *back = row < h * (d - 1) ? r[1] + w * h : r[1];
#define AT(x, border) out[row * w + x] = heat3d_at(r, front, back, x, w, border)
    STENCIL_ROW(1, AT);
#undef AT
  }
}

INLINE uint8_t life_at(const uint8_t *up, const uint8_t *mid, const uint8_t *down, long x, long w, int border) {
  long a = border ? (x + w - 1) % w : x - 1, b = border ? (x + 1) % w : x + 1;
  uint8_t n = up[a] + up[x] + up[b] + mid[a] + mid[b] + down[a] + down[x] + down[b];
  return (n == 3) | ((mid[x] != 0) & (n == 2));
}
INLINE void life_row(const uint8_t *up, const uint8_t *mid, const uint8_t *down, uint8_t *restrict dst, long w) {
#define AT(x, border) dst[x] = life_at(up, mid, down, x, w, border)
  STENCIL_ROW(1, AT);
#undef AT
}
KERNEL(life, uint8_t) {
#pragma omp parallel for
  for (long y = 0; y < h; y++) life_row(in + (y + h - 1) % h * w, in + y * w, in + (y + 1) % h * w, out + y * w, w);
}

INLINE float window_at(const float **r, long x, long w, int border) {
  double sum = 0, squares = 0;
#pragma GCC unroll 5
  for (int q = 0; q < 5; q++)
#pragma GCC unroll 5
    for (int p = 0; p < 5; p++) {
      double v = r[q][border ? clampi(x + p - 2, w) : x + p - 2];
      sum += v;
      squares += v * v;
    }
  return sqrt(maxd(squares - sum * sum * (1.0 / 25), 0) * (1.0 / 24));
}
KERNEL(window, float) {
#pragma omp parallel for
  for (long row = 0; row < h * s; row++) {
    const float *r[5];
    rows_around(r, in, row, 2, w, h);
#define AT(x, border) out[row * w + x] = window_at(r, x, w, border)
    STENCIL_ROW(2, AT);
#undef AT
  }
}

/* SplitMix64's output for a counter, so that threads and lanes share no state. */
INLINE uint64_t random_bits(uint64_t counter) {
  uint64_t z = (counter + 1) * 0x9e3779b97f4a7c15;
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
  z = (z ^ z >> 27) * 0x94d049bb133111eb;
  return z ^ z >> 31;
}
INLINE float grainy(double v, double gaussian) { return cut(v + (4 + v * (255 - v) * 0.001) * gaussian, 0, 255); }
/* Box and Muller's method gives two deviates at a time: one for each half of the image. */
KERNEL(grain, float) {
  const long n = w * h * s, half = n / 2;
#pragma omp parallel for simd
  for (long k = 0; k < half; k++) {
    uint64_t bits = random_bits(k);
    double radius = sqrt(-2 * log(((int)(bits >> 33) + 0.5) * 0x1p-31)), angle = (int)bits * (M_PI * 0x1p-31);
    out[k] = grainy(in[k], radius * cos(angle));
    out[k + half] = grainy(in[k + half], radius * sin(angle));
  }
  if (n % 2) out[n - 1] = grainy(in[n - 1], sqrt(-2 * log(((random_bits(n) >> 33) + 0.5) * 0x1p-31)) * cos(random_bits(n + 1)));
}

KERNEL(normalise, float) {
  const long n = w * h * s;
  double sum = 0, squares = 0;
#pragma omp parallel for simd reduction(+ : sum, squares)
  for (long k = 0; k < n; k++) {
    sum += in[k];
    squares += sq(in[k]);
  }
  const double mean = sum / n, gain = 50 / sqrt((squares - sum * mean) / (n - 1));
#pragma omp parallel for simd
  for (long k = 0; k < n; k++) out[k] = 128 + gain * (in[k] - mean);
}

/* Interleaved: a row is w = 3 * width bytes, and the next pixel's sample is 3 further on. */
INLINE uint8_t sharpen8_at(const uint8_t *up, const uint8_t *mid, const uint8_t *down, long x, long w, int border) {
  long a = border && x < 3 ? x : x - 3, b = border && x >= w - 3 ? x : x + 3;
  int16_t v = 5 * mid[x] - mid[a] - mid[b] - up[x] - down[x];
  v = v < 0 ? 0 : v;
  return v > 255 ? 255 : v;
}
INLINE void sharpen8_row(const uint8_t *up, const uint8_t *mid, const uint8_t *down, uint8_t *restrict dst, long w) {
#define AT(x, border) dst[x] = sharpen8_at(up, mid, down, x, w, border)
  STENCIL_ROW(3, AT);
#undef AT
}
KERNEL(sharpen8, uint8_t) {
  const long n = 3 * w;
#pragma omp parallel for
  for (long y = 0; y < h; y++) sharpen8_row(in + clampi(y - 1, h) * n, in + y * n, in + clampi(y + 1, h) * n, out + y * n, n);
}

/* Sequential, as adding in another order would round differently: one thread. */
KERNEL(running, float) {
  double total = 0;
  for (long k = 0; k < w * h; k++) out[k] = total += in[k] * (1.0 / 255);
}

EXPORT
