/* DFTs of 1 to 16 points, one in each lane, in natural order and meant to stay in registers. */

INLINE cvec add(cvec a, cvec b) { return (cvec){a.re + b.re, a.im + b.im}; }
INLINE cvec subtract(cvec a, cvec b) { return (cvec){a.re - b.re, a.im - b.im}; }
INLINE cvec times_minus_i(cvec a) { return (cvec){a.im, -a.re}; }

INLINE cvec multiply(cvec a, cvec b)
{
    return (cvec){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

INLINE cvec rotate(cvec a, float re, float im)
{
    return (cvec){a.re * re - a.im * im, a.re * im + a.im * re};
}

INLINE cvec eighth_turn(cvec a)
{
    const float root_half = 0.70710678118654752f;
    return (cvec){(a.re + a.im) * root_half, (a.im - a.re) * root_half};
}

INLINE void dft2(cvec *x)
{
    cvec a = x[0], b = x[1];
    x[0] = add(a, b);
    x[1] = subtract(a, b);
}

INLINE void dft4_of(cvec a, cvec b, cvec c, cvec d, cvec *out, int stride)
{
    cvec even_sum = add(a, c), even_difference = subtract(a, c);
    cvec odd_sum = add(b, d), odd_difference = times_minus_i(subtract(b, d));
    out[0] = add(even_sum, odd_sum);
    out[stride] = add(even_difference, odd_difference);
    out[2 * stride] = subtract(even_sum, odd_sum);
    out[3 * stride] = subtract(even_difference, odd_difference);
}

INLINE void dft8(cvec *x)
{
    cvec sums[4], differences[4];
    UNROLL for (int i = 0; i < 4; i++) {
        sums[i] = add(x[i], x[i + 4]);
        differences[i] = subtract(x[i], x[i + 4]);
    }
    dft4_of(sums[0], sums[1], sums[2], sums[3], x, 2);
    dft4_of(differences[0], eighth_turn(differences[1]), times_minus_i(differences[2]),
            times_minus_i(eighth_turn(differences[3])), x + 1, 2);
}

INLINE void dft16(cvec *x)
{
    const float c = 0.92387953251128676f, s = 0.38268343236508977f; /* of pi/8 */
    cvec y[16];
    UNROLL for (int i = 0; i < 4; i++)
        dft4_of(x[i], x[i + 4], x[i + 8], x[i + 12], y + i, 4);
    dft4_of(y[0], y[1], y[2], y[3], x, 4);
    dft4_of(y[4], rotate(y[5], c, -s), eighth_turn(y[6]), rotate(y[7], s, -c), x + 1, 4);
    dft4_of(y[8], eighth_turn(y[9]), times_minus_i(y[10]), times_minus_i(eighth_turn(y[11])),
            x + 2, 4);
    dft4_of(y[12], rotate(y[13], s, -c), times_minus_i(eighth_turn(y[14])), rotate(y[15], -c, s),
            x + 3, 4);
}

INLINE void dft(cvec *x, size_t points)
{
    if (points == 2)
        dft2(x);
    else if (points == 4)
        dft4_of(x[0], x[1], x[2], x[3], x, 1);
    else if (points == 8)
        dft8(x);
    else if (points == 16)
        dft16(x);
}
