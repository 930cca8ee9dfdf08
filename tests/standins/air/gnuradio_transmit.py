"""Records one of GNU Radio's transmitters. It needs Debian's own Python, which has GNU Radio.

Usage: gnuradio_transmit.py NAME INPUT OUTPUT

INPUT holds bytes, or float32 audio for FM. The audio is already at the output's rate, because
pre-emphasis would raise the images of GNU Radio's interpolator. OUTPUT gets complex64.
"""

import math
import sys

from gnuradio import analog, blocks, digital, dtv, filter, gr


def dvb_t():
    """Return the chain for 2k carriers, 64QAM, code rate 2/3 and a guard interval of 1/8."""
    qam, flat, rate, mode = dtv.MOD_64QAM, dtv.NH, dtv.C2_3, dtv.T2k
    return [
        dtv.dvbt_energy_dispersal(1),
        dtv.dvbt_reed_solomon_enc(2, 8, 0x11D, 255, 239, 8, 51, 8),
        dtv.dvbt_convolutional_interleaver(136, 12, 17),
        dtv.dvbt_inner_coder(1, 1512, qam, flat, rate),
        dtv.dvbt_bit_inner_interleaver(1512, qam, flat, mode),
        dtv.dvbt_symbol_inner_interleaver(1512, mode, 1),
        dtv.dvbt_map(1512, qam, flat, mode, 1),
        dtv.dvbt_reference_signals(
            gr.sizeof_gr_complex, 1512, 2048, qam, flat, rate, rate, dtv.GI_1_8, mode, 1, 0
        ),
        digital.ofdm_cyclic_prefixer(2048, 2048 + 256, 0, ""),
    ]


def atsc():
    """Return the chain for 8-VSB at one sample per symbol."""
    levels = [level + 1.25 for level in range(-7, 8, 2)]  # The offset makes the pilot.
    return [
        dtv.atsc_pad(),
        dtv.atsc_randomizer(),
        dtv.atsc_rs_encoder(),
        dtv.atsc_interleaver(),
        dtv.atsc_trellis_encoder(),
        dtv.atsc_field_sync_mux(),
        blocks.vector_to_stream(1, 1024),
        blocks.keep_m_in_n(1, 832, 1024, 4),
        digital.chunks_to_symbols_bc(levels, 1),
        blocks.rotator_cc(-math.pi / 2),
        filter.fft_filter_ccc(1, filter.firdes.root_raised_cosine(1, 2, 1, 0.1152, 200)),
    ]


CHAINS = {
    "narrow_fm": lambda: [analog.nbfm_tx(96_000, 96_000, max_dev=5e3)],
    "wide_fm": lambda: [analog.wfm_tx(480_000, 480_000)],
    "gfsk": lambda: [digital.gfsk_mod(10, sensitivity=math.pi / 20, bt=0.5)],
    "ofdm": lambda: [
        blocks.stream_to_tagged_stream(1, 1, 500, "packet_length"),
        digital.ofdm_tx(bps_payload=2, rolloff=4, scramble_bits=True),
    ],
    "dvb_t": dvb_t,
    "atsc": atsc,
}

if __name__ == "__main__":
    name, input_path, output_path = sys.argv[1:]
    source = blocks.file_source(gr.sizeof_float if name.endswith("fm") else 1, input_path)
    chain = [source, *CHAINS[name](), blocks.file_sink(gr.sizeof_gr_complex, output_path)]
    graph = gr.top_block()
    graph.connect(*chain)
    graph.run()
    chain[-1].close()
