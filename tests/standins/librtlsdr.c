/* A stand-in for librtlsdr with R820T dongles. It serves pyrtlsdr, rtl_tcp and SoapySDR's module.
 *
 * STANDIN_SERIALS  the dongles' serial numbers, eight characters each; by default one dongle
 * STANDIN_PRODUCT  the dongles' product name
 * STANDIN_OPEN     the code that rtlsdr_open returns
 * STANDIN_PPM      the crystal's frequency error
 * STANDIN_TUNER    the tuner's type; by default 5, the R820T
 *
 * It acts as the fork in pyrtlsdrlib does, or with AS_DEBIAN_SHIPS_IT as version 0.6.0. While the
 * file "unlocked" exists, the PLL does not lock above 200 MHz.
 */
#include <stdint.h>
#include <string.h>

#include "air.h"

static const int TENTHS[] = {0,   9,   14,  27,  37,  77,  87,  125, 144, 157, 166, 197, 207, 229, 254,
                             280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496};
static volatile uint32_t rate = 2048000, center, reported_center;
static volatile int ppm, gain, direct, streaming, cancelled;

#ifdef AS_DEBIAN_SHIPS_IT
static const int UNLOCKED_RESULT = 0, if_agc = 0;
#else
static const int UNLOCKED_RESULT = -1;
static volatile int if_agc = 1; /* manual gain leaves it on, and it undoes the tuner's gain */

int rtlsdr_set_tuner_if_mode(void *device, int mode)
{
    if_agc = mode == 0 || mode == 10016;
    return note("if_mode", mode);
}
#endif

static const char *serials(void) { return getenv("STANDIN_SERIALS") ?: "00000001"; }

unsigned rtlsdr_get_device_count(void) { return is_plugged_in() ? strlen(serials()) / 8 : 0; }
const char *rtlsdr_get_device_name(unsigned index) { return "Generic RTL2832U OEM"; }

int rtlsdr_get_device_usb_strings(unsigned index, char *maker, char *product, char *serial)
{
    if (maker)
        strcpy(maker, "Realtek");
    if (product)
        strcpy(product, getenv("STANDIN_PRODUCT") ?: "RTL2838UHIDIR");
    if (serial)
        sprintf(serial, "%.8s", serials() + 8 * index);
    return 0;
}

int rtlsdr_get_index_by_serial(const char *serial)
{
    const char *found = strstr(serials(), serial);
    return !is_plugged_in() ? -2 : found ? (found - serials()) / 8 : -3;
}

int rtlsdr_open(void **device, unsigned index)
{
    hang_on_cue("hang_opening");
    if (getenv("STANDIN_OPEN"))
        return atoi(getenv("STANDIN_OPEN"));
    fputs("Found Rafael Micro R820T tuner\n", stderr);
    *device = (void *)&rate;
    return note("open", index);
}

int rtlsdr_close(void *device) { while (streaming) usleep(1000); return note("close", 1); }
int rtlsdr_get_tuner_type(void *device) { return atoi(getenv("STANDIN_TUNER") ?: "5"); }
int rtlsdr_get_tuner_gain(void *device) { return gain; }
int rtlsdr_get_freq_correction(void *device) { return ppm; }
uint32_t rtlsdr_get_center_freq(void *device) { return reported_center; }
uint32_t rtlsdr_get_sample_rate(void *device) { return rate; }
int rtlsdr_set_tuner_gain_mode(void *device, int manual) { return note("manual", manual); }
int rtlsdr_set_bias_tee(void *device, int on) { return note("bias_tee", on); }
int rtlsdr_set_direct_sampling(void *device, int mode) { return note("direct", direct = mode); }
int rtlsdr_cancel_async(void *device) { cancelled = 1; return streaming ? 0 : -2; }

int rtlsdr_set_tuner_gain(void *device, int tenths)
{
    const int *step = TENTHS; /* the tuner takes its first step that is not below the request */
    while (*step < tenths && *step < 496)
        step++;
    return note("gain", gain = *step);
}

int rtlsdr_set_sample_rate(void *device, uint32_t hz)
{
    if (hz <= 225000 || hz > 3200000 || (hz > 300000 && hz <= 900000))
        return -22;
    return note("rate", rate = hz);
}

int rtlsdr_set_center_freq(void *device, uint32_t hz)
{
    hang_on_cue("hang_tuning");
    uint32_t highest = access(in_folder("unlocked"), F_OK) ? 1766000000 : 200000000;
    if (!direct && (hz < 24000000 || hz > highest)) {
        fputs("[R82XX] PLL not locked!\n", stderr);
        reported_center = UNLOCKED_RESULT ? 0 : hz;
        return UNLOCKED_RESULT;
    }
    return note("center", reported_center = center = hz);
}

int rtlsdr_set_freq_correction(void *device, int wanted)
{
    return wanted == ppm ? -2 : note("ppm", ppm = wanted);
}

int rtlsdr_get_tuner_gains(void *device, int *gains)
{
    if (gains)
        memcpy(gains, TENTHS, sizeof TENTHS);
    return sizeof TENTHS / sizeof *TENTHS;
}

int rtlsdr_read_async(void *device, void (*callback)(uint8_t *, uint32_t, void *), void *context,
                      uint32_t buffers, uint32_t length)
{
    struct air air = {0};
    length = length && length % 512 == 0 ? length : 262144;
    uint8_t *buffer = malloc(length);
    short *values = malloc(length * sizeof *values);
    streaming = 1, cancelled = 0;
    while (!cancelled && is_plugged_in()) {
        /* Like the real library, this one does not report an overflow. */
        double clock_error = 1e-6 * (getenv("STANDIN_PPM") ? atof(getenv("STANDIN_PPM")) - ppm : 0);
        double tuned = round(center * (1 + clock_error));
        double gain_db = direct || if_agc ? UNITY_GAIN_DB : gain / 10.0;
        air_receive(&air, tuned, rate, gain_db, 128, -0.5, values, length / 2);
        for (uint32_t n = 0; n < length; n++)
            buffer[n] = values[n] + 128;
        callback(buffer, length, context);
        memset(buffer, 0xff, length); /* exposes any use after the callback returns */
    }
    streaming = 0;
    free(buffer), free(values);
    return 0;
}

/* Programs that load this library resolve these symbols at startup. */
#define IGNORED(name) int rtlsdr_##name() { return 0; }
IGNORED(set_agc_mode) IGNORED(set_offset_tuning) IGNORED(set_tuner_if_gain)
IGNORED(reset_buffer) IGNORED(read_sync) IGNORED(wait_async) IGNORED(set_tuner_bandwidth)
IGNORED(set_xtal_freq) IGNORED(get_xtal_freq) IGNORED(set_testmode)
#ifndef AS_DEBIAN_SHIPS_IT
IGNORED(set_dithering)
IGNORED(set_gpio_output) IGNORED(set_gpio_input) IGNORED(set_gpio_bit) IGNORED(get_gpio_bit)
IGNORED(set_gpio_byte) IGNORED(get_gpio_byte) IGNORED(set_gpio_status)
const char KNOWN_PRODUCT[] = "Blog V4";
#endif
