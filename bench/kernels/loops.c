/* Loops of many element types and shapes. The comment on each has its buffers. */
#include <stddef.h>
#include <stdint.h>
typedef uint8_t u8; typedef uint16_t u16; typedef uint32_t u32; typedef uint64_t u64;
typedef int8_t i8; typedef int16_t i16; typedef int32_t i32; typedef int64_t i64;
#define EACH(i, n) for (size_t i = 0; i < (n); i++)

/* buffers: { p: n } */ u64 sum64(const u64 *p, size_t n) { u64 s = 0; EACH(i, n) s += p[i]; return s; }
/* buffers: { p: n } */ u64 sum_widened(const u32 *p, size_t n) { u64 s = 0; EACH(i, n) s += p[i]; return s; }
/* buffers: { p: n } */ u32 sum_signed16(const i16 *p, int n) { u32 s = 0; for (int i = 0; i < n; i++) s += p[i]; return s; }
/* buffers: { p: n } */ u8 sum_wrapping8(const u8 *p, size_t n) { u8 s = 0; EACH(i, n) s += p[i]; return s; }
/* buffers: { p: n } */ u32 sum_from(const u32 *p, size_t n, u32 s) { while (n--) s += *p++; return s; }
/* buffers: { p: n } */ u16 xor16(const u16 *p, unsigned n) { u16 s = 0; for (unsigned i = 0; i < n; i++) s ^= p[i]; return s; }
/* buffers: { p: n } */ u32 and32(const u32 *p, size_t n) { u32 s = ~0u; EACH(i, n) s &= p[i]; return s; }
/* buffers: { p: n } */ u8 least8(const u8 *p, size_t n) { u8 m = 255; EACH(i, n) if (p[i] < m) m = p[i]; return m; }
/* buffers: { p: n } */ i16 greatest16(const i16 *p, size_t n) { i16 m = INT16_MIN; EACH(i, n) if (p[i] > m) m = p[i]; return m; }
/* buffers: { p: n } */ u32 spread(const u32 *p, size_t n) { u32 a = ~0u, b = 0; EACH(i, n) { if (p[i] < a) a = p[i]; if (p[i] > b) b = p[i]; } return b - a; }
/* buffers: { a: n, b: n } */ u32 distance(const u8 *a, const u8 *b, size_t n) { u32 s = 0; EACH(i, n) s += __builtin_abs(a[i] - b[i]); return s; }
/* buffers: { a: n, b: n } */ u32 dot32(const u32 *a, const u32 *b, size_t n) { u32 s = 0; EACH(i, n) s += a[i] * b[i]; return s; }
/* buffers: { p: n } */ u32 count_negative(const i32 *p, size_t n) { u32 k = 0; EACH(i, n) k += p[i] < 0; return k; }
/* buffers: { p: n } */ u32 sum_positive(const i32 *p, size_t n) { u32 s = 0; EACH(i, n) if (p[i] > 0) s += p[i]; return s; }
/* buffers: { a: n, b: n } */ int differ(const u64 *a, const u64 *b, size_t n) { u64 d = 0; EACH(i, n) d |= a[i] ^ b[i]; return d != 0; }
/* buffers: { p: n } */ void fill16(u16 *p, size_t n, u16 v) { EACH(i, n) p[i] = v; }
/* buffers: { p: n } */ void iota(u32 *p, int n) { for (int i = 0; i < n; i++) p[i] = i; }
/* buffers: { p: n } */ void negate64(u64 *p, size_t n) { EACH(i, n) p[i] = -p[i]; }
/* buffers: { p: n } */ void clamp(i32 *p, size_t n, i32 low, i32 high) { EACH(i, n) { i32 v = p[i] < low ? low : p[i]; p[i] = v > high ? high : v; } }
/* buffers: { p: n } */ void upper(u8 *p, size_t n) { EACH(i, n) p[i] -= (u8)(p[i] - 'a') < 26 ? 32 : 0; }
/* buffers: { d: n, a: n, b: n } */ void average(u8 *d, const u8 *a, const u8 *b, size_t n) { EACH(i, n) d[i] = (a[i] + b[i] + 1) >> 1; }
/* buffers: { d: { count: n, same: s }, s: n } */ void xor_into(u8 *d, const u8 *s, size_t n) { EACH(i, n) d[i] ^= s[i]; }
/* buffers: { y: n, x: n } */ void axpy(u32 *restrict y, const u32 *restrict x, size_t n, u32 a) { EACH(i, n) y[i] += a * x[i]; }
/* buffers: { d: n, s: n } */ void widen(i32 *restrict d, const i8 *restrict s, size_t n) { EACH(i, n) d[i] = s[i]; }
/* buffers: { d: n, s: n } */ void narrow(u16 *restrict d, const u32 *restrict s, size_t n) { EACH(i, n) d[i] = s[i] >> 8; }
/* buffers: { d: n, s: n } */ void swap_bytes(u32 *restrict d, const u32 *restrict s, size_t n) { EACH(i, n) d[i] = __builtin_bswap32(s[i]); }
/* buffers: { d: n, s: n } */ void reverse(u32 *restrict d, const u32 *restrict s, size_t n) { EACH(i, n) d[i] = s[n - 1 - i]; }
/* buffers: { p: n } */ void downwards(u32 *p, size_t n) { while (n--) p[n] = 2 * p[n] + 1; }
/* buffers: { d: n, s: n + 1 } */ void deltas(u32 *restrict d, const u32 *restrict s, size_t n) { EACH(i, n) d[i] = s[i + 1] - s[i]; }
/* buffers: { d: 2 * n, a: n, b: n } */ void interleave(u16 *restrict d, const u16 *restrict a, const u16 *restrict b, size_t n) { EACH(i, n) { d[2 * i] = a[i]; d[2 * i + 1] = b[i]; } }
/* buffers: { d: n, s: n } */ void scale_floats(float *restrict d, const float *restrict s, size_t n) { EACH(i, n) d[i] = s[i] * 3.0f; }
/* buffers: { p: n } */ void running_sum(u32 *p, size_t n) { u32 s = 0; EACH(i, n) p[i] = s += p[i]; }
/* buffers: { p: n } */ u64 shift_left(u64 *p, size_t n) { u64 c = 0; EACH(i, n) { u64 v = p[i]; p[i] = v << 1 | c; c = v >> 63; } return c; }
/* buffers: { p: n } */ size_t find(const u32 *p, size_t n, u32 k) { EACH(i, n) if (p[i] == k) return i; return n; }
/* buffers: { a: n, b: n } */ int compare(const u8 *a, const u8 *b, size_t n) { EACH(i, n) if (a[i] != b[i]) return a[i] - b[i]; return 0; }
/* buffers: { s: string } */ u32 hash_string(const char *s) { u32 h = 5381; while (*s) h = h * 33 + (u8)*s++; return h; }
/* buffers: { p: n } */ void subtract_least(u32 *p, size_t n) { u32 m = ~0u; EACH(i, n) if (p[i] < m) m = p[i]; EACH(i, n) p[i] -= m; }
/* buffers: { p: { count: w, rows: h, stride: step } } */ u32 sum_rows(const u32 *p, size_t w, size_t h, ptrdiff_t step) { u32 s = 0; for (size_t y = 0; y < h; y++, p += step) EACH(x, w) s += p[x]; return s; }
/* buffers: { p: w * h } */ void invert_image(u32 *p, size_t w, size_t h) { EACH(y, h) EACH(x, w) p[y * w + x] = ~p[y * w + x]; }
u32 left[32000], right[32000];
/* buffers: {} */ void add_globals(void) { EACH(i, 32000) left[i] += right[i]; }
