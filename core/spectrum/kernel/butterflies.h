/* DFTs of 1 to 8 points. Each lane computes one DFT, in natural order, and the values are meant
 * to stay in registers. */

INLINE cvec add(cvec a, cvec b) { return (cvec){a.re + b.re, a.im + b.im}; }
INLINE cvec subtract(cvec a, cvec b) { return (cvec){a.re - b.re, a.im - b.im}; }
INLINE cvec times_minus_i(cvec a) { return (cvec){a.im, -a.re}; }
INLINE vec power_of(cvec a) { return a.re * a.re + a.im * a.im; }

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

/* Rotates clockwise by 0 to 11 sixteenths of a turn. `sixteenths` should be a constant. */
INLINE cvec turn(cvec a, size_t sixteenths)
{
    const float c = 0.92387953251128676f, s = 0.38268343236508977f; /* cos and sin of pi/8 */
    switch (sixteenths % 4) {
    case 1: a = rotate(a, c, -s); break;
    case 2: a = eighth_turn(a); break;
    case 3: a = rotate(a, s, -c); break;
    }
    return sixteenths < 4 ? a : sixteenths < 8 ? times_minus_i(a) : (cvec){-a.re, -a.im};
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
    dft4_of(differences[0], turn(differences[1], 2), turn(differences[2], 4),
            turn(differences[3], 6), x + 1, 2);
}

INLINE void dft(cvec *x, size_t points)
{
    if (points == 2)
        dft2(x);
    else if (points == 4)
        dft4_of(x[0], x[1], x[2], x[3], x, 1);
    else if (points == 8)
        dft8(x);
}
