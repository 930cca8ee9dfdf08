/* The sample source and the fault injection of the stand-in radios. radios.py controls both.
 *
 * In the folder that STANDIN_FOLDER names:
 *   air        a socket that answers "CENTER RATE GAIN" with the path of a loop of cf32 samples
 *   log        settings are appended to it
 *   nonlinear  while it exists, each gain has a loop of its own
 *   unplugged  while it exists, there is no device
 *   stuck, dead_q, repeating, fast, slow  while one exists, the samples have that fault
 *   any other  a file that triggers the fault of that name once, and is then removed
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#define UNITY_GAIN_DB 28.0 /* the gain at which levels equal those of the scene */
#define OVERFLOW_S 0.25

struct air {
    double center, rate, gain_db, due_s;
    FILE *loop;
    size_t values, position;
    unsigned dither_count;
};

static const char *in_folder(const char *name)
{
    static __thread char path[100];
    snprintf(path, sizeof path, "%s/%s", getenv("STANDIN_FOLDER"), name);
    return path;
}

static int is_present(const char *name) { return access(in_folder(name), F_OK) == 0; }
static int is_plugged_in(void) { return !is_present("unplugged"); }
static int takes_cue(const char *name) { return unlink(in_folder(name)) == 0; }

static void hang_on_cue(const char *name)
{
    if (takes_cue(name))
        for (;;)
            pause();
}

static int note(const char *name, long value)
{
    FILE *log = fopen(in_folder("log"), "a");
    fprintf(log, "%s %ld\n", name, value);
    return fclose(log);
}

static double now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

static void air_tune(struct air *air, double center, double rate, double gain_db)
{
    struct sockaddr_un address = {AF_UNIX};
    char path[200] = "";
    int server = socket(AF_UNIX, SOCK_STREAM, 0);
    snprintf(address.sun_path, sizeof address.sun_path, "%s", in_folder("air"));
    if (connect(server, (struct sockaddr *)&address, sizeof address))
        abort();
    dprintf(server, "%.0f %.0f %.1f\n", center, rate, gain_db);
    recv(server, path, sizeof path - 1, MSG_WAITALL);
    close(server);
    if (air->loop)
        fclose(air->loop);
    air->loop = fopen(path, "rb"); /* streamed, so that it adds nothing to the child's memory */
    fseek(air->loop, 0, SEEK_END);
    air->values = ftell(air->loop) / sizeof(float);
    air->center = center, air->rate = rate, air->gain_db = gain_db;
}

/* The ADC's own noise, within a quarter of a step. It makes each pass of the loop differ. */
static inline float dither(unsigned count)
{
    count *= 0x9E3779B1u;
    count = (count ^ count >> 15) * 0x85EBCA6Bu;
    return (int)(count ^ count >> 13) * 0x1p-33f;
}

/* Converts the next samples to integers within +-limit, offset by `zero`, and waits until they are
 * due in real time. Returns 1 if an overflow came before them. */
static int air_receive(struct air *air, double center, double rate, double gain_db, int limit,
                       float zero, short *values, size_t samples)
{
    hang_on_cue("hang");
    if (takes_cue("crash"))
        abort();
    if (!air->due_s) {
        air->due_s = now_s();
        air->dither_count = (unsigned long long)(air->due_s * 1e9);
    }
    int is_repeating = is_present("repeating"), is_stuck = is_present("stuck");
    if (is_repeating)
        air->position = air->dither_count = 0;
    double drive_db = is_present("nonlinear") ? gain_db - UNITY_GAIN_DB : 0;
    if (center != air->center || rate != air->rate || drive_db != air->gain_db)
        air_tune(air, center, rate, drive_db);
    size_t lost = takes_cue("overflow") ? OVERFLOW_S * rate : 0;
    size_t position = (air->position + 2 * lost) % air->values;
    float scale = limit * pow(10, (gain_db - UNITY_GAIN_DB) / 20);
    for (size_t done = 0, count; done < 2 * samples; done += count) {
        float run[8192];
        size_t wanted = 2 * samples - done < 8192 ? 2 * samples - done : 8192;
        count = pread(fileno(air->loop), run, wanted * sizeof *run, position * sizeof *run) / sizeof *run;
        for (size_t n = 0; n < count; n++) {
            int value = (int)(run[n] * scale + zero + dither(air->dither_count + n) + 100000.5f) - 100000;
            values[done + n] = value < -limit ? -limit : value >= limit ? limit - 1 : value;
        }
        position = (position + count) % air->values;
        air->dither_count += count;
    }
    for (size_t n = 0, step = is_stuck ? 1 : is_present("dead_q") ? 2 : 0; step && n < 2 * samples; n += step)
        values[n + step - 1] = is_stuck ? limit - 1 : 0;
    air->position = position;
    air->due_s += (lost + samples) / rate / (is_present("fast") ? 1.25 : is_present("slow") ? 0.8 : 1);
    double wait_s = air->due_s - now_s();
    if (wait_s > 0)
        usleep(wait_s * 1e6);
    return lost > 0;
}
