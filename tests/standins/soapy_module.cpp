// A SoapySDR module with a 12-bit converter. It rounds its rate, starts with automatic gain, has no
// frequency correction, and gives short reads. The arg format=CF32 makes CF32 its native format.
// The arg model selects one of the subclasses, which have the habits of real modules.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <atomic>
#include <map>

#include "air.h"

using namespace SoapySDR;
using Names = std::vector<std::string>;
using Name = const std::string &;

class Radio : public Device {
  protected:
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

// After SoapyAirspy: it echoes any rate, and streams at one of those that it lists.
class Airspy : public Radio {
    double asked = 0;

  public:
    using Radio::Radio;
    std::vector<double> listSampleRates(int, size_t) const override { return {10e6, 2.5e6}; }
    void setSampleRate(int, size_t, double hz) override { rate = (asked = hz) == 10e6 ? hz : 2.5e6; }
    double getSampleRate(int, size_t) const override { return asked; }
};

// A radio whose filter is the widest that does not exceed the request, or by default the rate.
// Each gain stage echoes its setting. It lists whole megahertz as its rates, but takes any.
class Staged : public Radio {
  protected:
    std::map<std::string, double> stages;
    double bandwidth = 0;

  public:
    using Radio::Radio;
    std::vector<double> listSampleRates(int, size_t) const override { return {1e6, 2e6, 3e6}; }
    double getBandwidth(int, size_t) const override { return bandwidth; }
    double getGain(int d, size_t c) const override { return Device::getGain(d, c); }
    double getGain(int, size_t, Name name) const override { return stages.at(name); }
    Range getGainRange(int d, size_t c) const override { return Device::getGainRange(d, c); }
    void setSampleRate(int d, size_t c, double hz) override { setBandwidth(d, c, rate = hz); }

    void setBandwidth(int d, size_t c, double hz) override
    {
        bandwidth = listBandwidths(d, c).front();
        for (double each : listBandwidths(d, c))
            bandwidth = each <= hz ? each : bandwidth;
        note("bandwidth", bandwidth);
    }
};

// After SoapySDRPlay3: both stages are reductions. IFGR is in dB, and RFGR counts LNA states.
class SdrPlay : public Staged {
  public:
    SdrPlay(const Kwargs &args) : Staged(args) { stages = {{"IFGR", 50}, {"RFGR", 4}}; }
    Names listGains(int, size_t) const override { return {"IFGR", "RFGR"}; }
    std::vector<double> listBandwidths(int, size_t) const override { return {6e5, 1536e3, 5e6}; }
    void setGain(int d, size_t c, double db) override { Device::setGain(d, c, db); }

    Range getGainRange(int, size_t, Name name) const override
    {
        return name == "IFGR" ? Range(20, 59) : Range(0, 9);
    }

    void setGain(int, size_t, Name name, double value) override
    {
        note(name.c_str(), stages[name] = int(value));
        note("gain", 10 * (gain = 80 - stages["IFGR"] - 6 * stages["RFGR"]));
    }
};

// A radio whose gain runs backward, with no name that says so.
class Backward : public Radio {
  public:
    using Radio::Radio;
    void setGain(int d, size_t c, double db) override { Radio::setGain(d, c, 56 - db); }
    double getGain(int, size_t) const override { return 56 - gain; }
};

// After SoapyHackRF 0.3.3 and libhackrf. The module states no steps, though the library rounds the
// LNA down to 8 dB and the VGA to 2 dB, and ignores a VGA above 62 dB.
class HackRf : public Staged {
    std::map<std::string, int> actual;

  public:
    HackRf(const Kwargs &args) : Staged(args) { stages = {{"LNA", 0}, {"AMP", 0}, {"VGA", 0}}; }
    std::string getHardwareKey() const override { return "HackRF One"; }
    Names listGains(int, size_t) const override { return {"LNA", "AMP", "VGA"}; }
    std::vector<double> listBandwidths(int, size_t) const override { return {175e4, 25e5, 35e5}; }

    Range getGainRange(int, size_t, Name name) const override
    {
        return Range(0, name == "LNA" ? 40 : name == "AMP" ? 14 : 62);
    }

    void setGain(int d, size_t c, double db) override
    {
        int amp = db > 51 ? 14 : 0, rest = db - amp;
        int vga = db > 65 ? rest * 40 / 62 : rest / 6 * 2;
        setGain(d, c, "AMP", amp), setGain(d, c, "VGA", vga), setGain(d, c, "LNA", rest - vga);
    }

    void setGain(int, size_t, Name name, double db) override
    {
        int whole = stages[name] = name != "AMP" ? db : db > 0 ? 14 : 0;
        if (whole <= 62)
            actual[name] = whole - whole % (name == "LNA" ? 8 : 2);
        note(name.c_str(), actual[name]);
        note("gain", 10 * (gain = actual["LNA"] + actual["AMP"] + actual["VGA"]));
    }
};

static KwargsList find(const Kwargs &)
{
    return is_plugged_in() ? KwargsList{{{"label", "Stand-in radio"}}} : KwargsList{};
}

static Device *make(const Kwargs &args)
{
    std::string model = args.count("model") ? args.at("model") : "";
    return model == "airspy"     ? new Airspy(args)
           : model == "sdrplay"  ? new SdrPlay(args)
           : model == "backward" ? new Backward(args)
           : model == "hackrf"   ? new HackRf(args)
                                 : new Radio(args);
}

static Registry registration("standin", find, make, SOAPY_SDR_ABI_VERSION);
