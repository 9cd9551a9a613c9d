/* The loops that a proof is timed on. The comment on each has its buffers. */
#include <stddef.h>
#include <stdint.h>
typedef uint8_t u8; typedef uint32_t u32;

/* buffers: { p: n } */ u32 total(const u32 *p, size_t n) { u32 s = 0; for (size_t i = 0; i < n; i++) s += p[i]; return s; }
/* buffers: { p: n } */ u32 checksum(const u8 *p, size_t n) { u32 s = 0; for (size_t i = 0; i < n; i++) s += p[i]; return s; }
/* buffers: { p: n } */ int highest(const int *p, size_t n) { int m = INT32_MIN; for (size_t i = 0; i < n; i++) if (p[i] > m) m = p[i]; return m; }
/* buffers: { a: n, b: n } */ u32 inner(const int16_t *a, const int16_t *b, size_t n) { u32 s = 0; for (size_t i = 0; i < n; i++) s += (u32)(a[i] * b[i]); return s; }
/* buffers: { p: n } */ void brighten(u8 *p, size_t n, u8 k) { for (size_t i = 0; i < n; i++) { int v = p[i] + k; p[i] = v > 255 ? 255 : v; } }
/* buffers: { a: { count: n, overlap: b }, b: n } */ void accumulate(u32 *a, const u32 *b, size_t n) { for (size_t i = 0; i < n; i++) a[i] += b[i]; }
/* buffers: { p: n } */ u32 hash(const u8 *p, size_t n) { u32 h = 2166136261u; for (size_t i = 0; i < n; i++) h = (h ^ p[i]) * 16777619u; return h; }
/* buffers: { p: n } */ u32 two_passes(const u32 *p, size_t n) { u32 m = 0, k = 0; for (size_t i = 0; i < n; i++) m |= p[i]; for (size_t i = 0; i < n; i++) k += p[i] == m; return k; }
/* buffers: { p: w * h } */ u32 grid(const u32 *p, size_t w, size_t h) { u32 s = 0; for (size_t y = 0; y < h; y++) for (size_t x = 0; x < w; x++) s += p[y * w + x]; return s; }
/* buffers: { p: n } */ size_t search(const int *p, size_t n, int k) { size_t lo = 0, hi = n; while (lo < hi) { size_t m = lo + (hi - lo) / 2; if (p[m] < k) lo = m + 1; else hi = m; } return lo; }
