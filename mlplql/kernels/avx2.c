/* Vector versions of the inner loops. Only these functions are compiled for AVX2, and they are
 * called only where the processor has it, so one binary runs on any x86-64. */
#include "kernels.h"

int use_avx2 = 0;

#ifndef HAVE_AVX2
int choose_avx2(int wanted)
{
    (void)wanted;
    return 0;
}
#else
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))
#define LOAD(p) _mm256_loadu_si256((const __m256i *)(p))
#define STORE(p, v) _mm256_storeu_si256((__m256i *)(p), v)
#define BITS(v) ((uint64_t)(uint32_t)_mm256_movemask_epi8(v))

int choose_avx2(int wanted)
{
    return use_avx2 = wanted && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("popcnt");
}

/* The classes of the bytes 0x40 to 0x7F: four tables of 16, chosen by bits 4 and 5. */
AVX2 static inline __m256i classify(__m256i bytes, const __m256i tables[4])
{
    __m256i bit4 = _mm256_slli_epi16(bytes, 3), bit5 = _mm256_slli_epi16(bytes, 2);
    __m256i upper = _mm256_blendv_epi8(_mm256_shuffle_epi8(tables[0], bytes),
                                       _mm256_shuffle_epi8(tables[1], bytes), bit4);
    __m256i lower = _mm256_blendv_epi8(_mm256_shuffle_epi8(tables[2], bytes),
                                       _mm256_shuffle_epi8(tables[3], bytes), bit4);
    return _mm256_blendv_epi8(upper, lower, bit5);
}

/* All 64 codes are stored each time; those past the line's end are overwritten by the next line. */
AVX2 Scan scan_letters_avx2(const uint8_t *data, size_t size, const uint8_t *classes,
                            uint8_t *codes, Scan at)
{
    __m256i tables[4], first_letter = _mm256_set1_epi8(0x40);
    __m256i specials = _mm256_set1_epi8(SPACE - 128); /* saturating, this leaves 128 or more */
    for (int k = 0; k < 4; k++)
        tables[k] = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)classes + 4 + k));
    size_t read = at.read, written = at.written, lines = at.lines, length = 0;
    while (size - read >= 64) {
        __m256i a = LOAD(data + read), b = LOAD(data + read + 32);
        uint64_t other = BITS(_mm256_cmpgt_epi8(first_letter, a)) |
                         BITS(_mm256_cmpgt_epi8(first_letter, b)) << 32;
        a = classify(a, tables), b = classify(b, tables);
        STORE(codes + written, a), STORE(codes + written + 32, b);
        uint64_t odd = BITS(_mm256_subs_epu8(a, specials)) | BITS(_mm256_subs_epu8(b, specials)) << 32;
        uint64_t stops = other | odd;
        if (!stops) {
            read += 64, written += 64;
            continue;
        }
        /* On a branch, the processor loads the next line on the guess that this one is as long as
         * the last. The empty asm keeps the compiler from making it a conditional move. */
        if (stops << (63 - length) != 1ull << 63) {
            length = (size_t)__builtin_ctzll(stops);
            __asm__ volatile("");
        }
        read += length, written += length;
        if (data[read] != '\n')
            break;
        read++, lines++;
    }
    return (Scan){read, written, 0, lines};
}

/* Each 32-bit lane's four codes as one byte, the first code highest. */
AVX2 static inline __m256i pack(__m256i codes)
{
    return _mm256_madd_epi16(_mm256_maddubs_epi16(codes, _mm256_set1_epi32(0x01041040)),
                             _mm256_set1_epi16(1));
}

AVX2 size_t count_quads_avx2(const uint8_t *codes, size_t size, uint32_t states, Quads *quads)
{
    const __m256i mask = _mm256_set1_epi32((int)quads->cells - 1), three = _mm256_set1_epi8(3);
    const __m256i last = _mm256_set1_epi8((char)(states - 1));
    uint16_t *even = quads->table, *odd = even + quads->cells;
    size_t done = 0;
    for (int open = 1; open && size - done >= 32;) {
        uint32_t cells[64], count = 0;
        for (; count < 64 && size - done >= 32; count += 8, done += 32) {
            __m256i now = LOAD(codes + done), breaks = _mm256_subs_epu8(now, last);
            if (!(open = _mm256_testz_si256(breaks, breaks)))
                break;
            __m256i before = pack(_mm256_and_si256(LOAD(codes + done - 4), three));
            STORE(cells + count, _mm256_and_si256(_mm256_or_si256(_mm256_slli_epi32(before, 8), pack(now)), mask));
        }
        for (const uint32_t *c = cells; c < cells + count; c += 8) {
            even[c[0]]++, odd[c[1]]++, even[c[2]]++, odd[c[3]]++;
            even[c[4]]++, odd[c[5]]++, even[c[6]]++, odd[c[7]]++;
        }
    }
    return done;
}

AVX2 __attribute__((flatten)) void tabulate_moves_avx2(const uint32_t *draws, size_t size,
                                                       uint32_t above[4][3], uint32_t passed,
                                                       uint32_t *restrict moves)
{
    tabulate_moves(draws, size, above, passed, moves);
}
#endif
