/* Sixteen floats in two AVX2 registers. */
#define SET(name) name##_avx2
#define SET_NAME "avx2"
#define TARGET __attribute__((target("avx2,fma,popcnt")))

typedef struct {
    __m256 low, high;
} vector_avx2;

#define HALFWISE(signature, low, high)             \
    TARGET static inline vector_avx2 signature     \
    {                                              \
        return (vector_avx2){low, high};           \
    }
#define HALFWISE_PAIR(name, instruction)           \
    HALFWISE(name(vector_avx2 a, vector_avx2 b), instruction(a.low, b.low), instruction(a.high, b.high))

HALFWISE(load_avx2(const float *from), _mm256_loadu_ps(from), _mm256_loadu_ps(from + 8))
HALFWISE(fill_avx2(float value), _mm256_set1_ps(value), _mm256_set1_ps(value))
HALFWISE(pick_avx2(const float *from, const int32_t *places),
         _mm256_i32gather_ps(from, _mm256_loadu_si256((const __m256i *)places), 4),
         _mm256_i32gather_ps(from, _mm256_loadu_si256((const __m256i *)(places + 8)), 4))
HALFWISE_PAIR(min_avx2, _mm256_min_ps)
HALFWISE_PAIR(max_avx2, _mm256_max_ps)
HALFWISE_PAIR(subtract_avx2, _mm256_sub_ps)
HALFWISE_PAIR(multiply_avx2, _mm256_mul_ps)
HALFWISE(multiply_add_avx2(vector_avx2 a, vector_avx2 b, vector_avx2 c),
         _mm256_fmadd_ps(a.low, b.low, c.low), _mm256_fmadd_ps(a.high, b.high, c.high))

TARGET static inline void store_avx2(float *to, vector_avx2 values)
{
    _mm256_storeu_ps(to, values.low);
    _mm256_storeu_ps(to + 8, values.high);
}

TARGET static inline unsigned at_most_avx2(vector_avx2 values, float limit)
{
    __m256 limits = _mm256_set1_ps(limit);
    return (unsigned)(_mm256_movemask_ps(_mm256_cmp_ps(values.low, limits, _CMP_LE_OQ))
                      | _mm256_movemask_ps(_mm256_cmp_ps(values.high, limits, _CMP_LE_OQ)) << 8);
}

TARGET static inline int count_avx2(const float *values, int count, float limit)
{
    int total = 0;
    for (int at = 0; at < count; at += LANES)
        total += __builtin_popcount(at_most_avx2(load_avx2(values + at), limit));
    return total;
}

/* AVX2 cannot pack lanes by a mask, so a table lists the set bits of a mask, one per nibble. */
static const uint16_t set_bits_of_nibble[16] = {
    0x0000, 0x0000, 0x0001, 0x0010, 0x0002, 0x0020, 0x0021, 0x0210,
    0x0003, 0x0030, 0x0031, 0x0310, 0x0032, 0x0320, 0x0321, 0x3210,
};

TARGET static inline __m256i set_bits_avx2(unsigned byte)
{
    unsigned low = byte & 15, high = byte >> 4 & 15;
    unsigned nibbles = set_bits_of_nibble[low]
                       | (set_bits_of_nibble[high] + 0x4444u) << 4 * __builtin_popcount(low);
    __m256i shifts = _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28);
    return _mm256_and_si256(_mm256_srlv_epi32(_mm256_set1_epi32((int)nibbles), shifts),
                            _mm256_set1_epi32(7));
}

TARGET static inline void pack_avx2(float *to, vector_avx2 values, unsigned mask)
{
    _mm256_storeu_ps(to, _mm256_permutevar8x32_ps(values.low, set_bits_avx2(mask)));
    _mm256_storeu_ps(to + __builtin_popcount(mask & 255),
                     _mm256_permutevar8x32_ps(values.high, set_bits_avx2(mask >> 8)));
}

TARGET static inline int pack_places_avx2(int32_t *to, int first, unsigned mask)
{
    _mm256_storeu_si256((__m256i *)to,
                        _mm256_add_epi32(set_bits_avx2(mask), _mm256_set1_epi32(first)));
    _mm256_storeu_si256((__m256i *)(to + __builtin_popcount(mask & 255)),
                        _mm256_add_epi32(set_bits_avx2(mask >> 8), _mm256_set1_epi32(first + 8)));
    return __builtin_popcount(mask);
}
