// What the monitor (monitor.s) and its parent agree on. The build puts these numbers into the monitor's source.
//
// The parent sends a setup, and the monitor answers with a greeting. From then on both directions carry the same three
// messages, each an 8-byte tag and a body: a page, one word of the state, and an end mark. The parent sends what
// differs from the last run's start, and its mark starts a run. The monitor answers with what the run changed.

export const TAG_SIZE = 8;
export const WORD_SIZE = 8;
/** A page's tag is its index, and a word's is this plus its offset in the state. */
export const WORD_TAG = 0x1_0000;
export const END_TAG = 0x2_0000;

/** A setup is the number of pages and the two segment bases, then an address for each page. */
export const SETUP_SIZE = 24;
/** Set in the address of a page that holds code. */
export const EXECUTABLE = 1;
export const MOST_PAGES = 0x8000;

/** A greeting is the address of the monitor, then one of the outcomes below or the address of a page it cannot map. */
export const GREETING_SIZE = 16;
export const STRICT = 1;
export const FILTERED = 2;
export const NO_SANDBOX = 3;
export const BAD_SEGMENT_BASE = 4;

/** Where, from the monitor's address, a jump ends a run without the cost of a signal. */
export const EXIT_OFFSET = 0x80;
/** Page 0 is the monitor's own, for code that can run anywhere. */
export const SCRATCH_OFFSET = 0x1000;

// A state is an XSAVE image of the x87, SSE, AVX and AVX-512 registers, Linux's struct sigcontext, and a few more words.
/** Its first word says which components to load. The others start zeroed. */
export const XSAVE_HEADER = 512;
export const BASIC_COMPONENTS = 0x07;
export const ALL_COMPONENTS = 0xe7;
export const XSAVE_UPPER_HALVES = 576;
/** AVX-512's components lie between here and the context, wherever the CPU puts them. */
export const XSAVE_AVX512 = 832;
export const CONTEXT = 2688;
export const CONTEXT_SIZE = 192;
export const CONTEXT_RIP = 128;
export const CONTEXT_RFLAGS = 136;
export const CONTEXT_CS = 144;
export const CONTEXT_TRAP = 160;
export const CONTEXT_CR2 = 176;
/** The signal that ended the run, or 0 for the exit jump. */
export const STATE_SIGNAL = 2880;
export const STATE_FS_BASE = 2888;
export const STATE_GS_BASE = 2896;
/** How many ticks of CPU time the run may take. It is the last word, and is not sent back. */
export const STATE_TICKS = 2904;

export const TICK_MICROSECONDS = 10_000;
export const SIGPROF = 27;
export const SIGSYS = 31;
