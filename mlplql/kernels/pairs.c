/* Joint counts of aligned pairs, from bit planes: one bit a site, one plane a state.
 * Cell (a, b) is the number of bits that plane a of one sequence shares with plane b of the other.
 * The one loop is compiled for three kinds of processor, and the best that runs here is used. */
#include "kernels.h"

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#define BITS(x) (uint64_t) __builtin_popcountll(x)
#else
#define INLINE static inline
static uint64_t BITS(uint64_t x)
{
    x -= x >> 1 & 0x5555555555555555;
    x = (x & 0x3333333333333333) + (x >> 2 & 0x3333333333333333);
    return ((x + (x >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56;
}
#endif

INLINE void tabulate(const Planes *planes, const int64_t *firsts, const int64_t *seconds,
                     size_t pairs, int64_t *cell)
{
    const size_t states = planes->states, words = planes->words;
    for (size_t k = 0; k < pairs; k++)
        for (size_t a = 0; a < states; a++) {
            const uint64_t *x = planes->bits + ((size_t)firsts[k] * states + a) * words;
            const uint64_t *y = planes->bits + (size_t)seconds[k] * states * words;
            size_t b = 0;
            for (; b + 4 <= states; b += 4, y += 4 * words) {
                uint64_t n0 = 0, n1 = 0, n2 = 0, n3 = 0;
                for (size_t w = 0; w < words; w++) {
                    n0 += BITS(x[w] & y[w]), n1 += BITS(x[w] & y[words + w]);
                    n2 += BITS(x[w] & y[2 * words + w]), n3 += BITS(x[w] & y[3 * words + w]);
                }
                *cell++ = (int64_t)n0, *cell++ = (int64_t)n1, *cell++ = (int64_t)n2, *cell++ = (int64_t)n3;
            }
            for (; b < states; b++, y += words) {
                uint64_t n = 0;
                for (size_t w = 0; w < words; w++)
                    n += BITS(x[w] & y[w]);
                *cell++ = (int64_t)n;
            }
        }
}

#ifdef HAVE_AVX2
#define VARIANT(name, features)                                                              \
    __attribute__((target(features))) static void name(                                      \
        const Planes *planes, const int64_t *firsts, const int64_t *seconds, size_t pairs,   \
        int64_t *tables)                                                                     \
    {                                                                                        \
        tabulate(planes, firsts, seconds, pairs, tables);                                    \
    }
VARIANT(with_popcnt, "popcnt")
VARIANT(with_avx512, "popcnt,avx512f,avx512vl,avx512vpopcntdq")
#endif

void pair_tables(const Planes *planes, const int64_t *firsts, const int64_t *seconds, size_t pairs,
                 int64_t *tables)
{
#ifdef HAVE_AVX2
    if (use_avx2) {
        int wide = __builtin_cpu_supports("avx512vpopcntdq") && __builtin_cpu_supports("avx512vl");
        (wide && planes->words >= 16 ? with_avx512 : with_popcnt)(planes, firsts, seconds, pairs, tables);
        return;
    }
#endif
    tabulate(planes, firsts, seconds, pairs, tables);
}
