// A SoapySDR module with a 12-bit converter. It rounds its rate, starts with automatic gain, has no
// frequency correction, and gives short reads. The arg format=CF32 makes CF32 its native format.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <atomic>

#include "air.h"

using namespace SoapySDR;
using Names = std::vector<std::string>;
using Name = const std::string &;

class Radio : public Device {
    static constexpr size_t MTU = 5000;
    std::atomic<double> center{100e6}, rate{1e6}, gain{0};
    std::string format, antenna = "A", bias = "false";
    bool automatic = true;
    air input{};
    short values[2 * MTU];

  public:
    Radio(const Kwargs &args) : format(args.count("format") ? args.at("format") : "CS16") {}
    std::string getHardwareKey() const override { return "StandIn"; }
    size_t getNumChannels(int) const override { return 1; }
    Names listAntennas(int, size_t) const override { return {"A", "B"}; }
    void setAntenna(int, size_t, Name name) override { antenna = name; }
    std::string getAntenna(int, size_t) const override { return antenna; }
    void writeSetting(Name key, Name value) override { bias = key == "bias" ? value : bias; }
    std::string readSetting(Name key) const override { return key == "bias" ? bias : ""; }
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t, bool on) override { note("manual", !(automatic = on)); }
    bool getGainMode(int, size_t) const override { return automatic; }
    Range getGainRange(int, size_t) const override { return Range(0, 56, 2); }
    void setGain(int, size_t, double db) override { note("gain", 10 * (gain = db)); }
    double getGain(int, size_t) const override { return gain; }
    void setSampleRate(int, size_t, double hz) override { rate = round(hz / 8000) * 8000; }
    double getSampleRate(int, size_t) const override { return rate; }
    RangeList getFrequencyRange(int, size_t) const override { return {Range(1e6, 6e9)}; }
    double getFrequency(int, size_t) const override { return center; }
    Names getStreamFormats(int, size_t) const override { return {"CF32", "CS16"}; }
    size_t getStreamMTU(Stream *) const override { return MTU; }
    int activateStream(Stream *, int, long long, size_t) override { return 0; }

    void setFrequency(int, size_t, double hz, const Kwargs &) override
    {
        note("center", center = std::min(hz, 3e9));  // short of the range that it claims
    }

    std::string getNativeStreamFormat(int, size_t, double &full_scale) const override
    {
        full_scale = format == "CS16" ? 2048 : 1;
        return format;
    }

    Stream *setupStream(int, Name wanted, const std::vector<size_t> &, const Kwargs &) override
    {
        format = wanted;
        return reinterpret_cast<Stream *>(this);
    }

    int readStream(Stream *, void *const *buffers, size_t room, int &, long long &, long) override
    {
        if (!is_plugged_in())
            throw std::runtime_error("unplugged");
        size_t samples = std::min(room, MTU);
        if (air_receive(&input, center, rate, gain, 2048, 0, values, samples))
            return SOAPY_SDR_OVERFLOW;
        for (size_t n = 0; n < 2 * samples; n++)
            if (format == "CS16")
                static_cast<short *>(buffers[0])[n] = values[n];
            else
                static_cast<float *>(buffers[0])[n] = values[n] / 2048.f;
        return samples;
    }
};

static KwargsList find(const Kwargs &)
{
    return is_plugged_in() ? KwargsList{{{"label", "Stand-in radio"}}} : KwargsList{};
}

static Device *make(const Kwargs &args) { return new Radio(args); }
static Registry registration("standin", find, make, SOAPY_SDR_ABI_VERSION);
