// What the driver (driver.s) and its user agree on. The build puts these numbers into the driver's source.

/** From the driver's address, which is the return address of each call: where code that runs off its end goes, and a batch begins. */
export const RAN_OFF = 0x10;
export const BEGIN = 0x20;

/** Its variables are on the page after it. These are set before a batch. */
export const CALLS_LEFT = 0x1000;
export const NEXT_CALL = 0x1008;
export const NEXT_RESULT = 0x1010;
export const ENTRY = 0x1018;
/** `VECTORS_SIZE` if calls and results hold the ymm registers, or else 0. */
export const VECTOR_BYTES = 0x1020;
/** It counts those that it has written. */
export const RESULT_COUNT = 0x1048;

/** A call begins with the general registers, in encoding order. Then come the vectors, and then the spans. */
export const RFLAGS = 128;
export const SPAN_COUNT = 136;
/** How many more times it is made, with contents from the noise that `SEED` starts. */
export const VARIATIONS = 140;
export const SEED = 144;
export const CALL_SIZE = 160;

/**
 * A result is a word that says which of these words differ from the last result's, and those words: the registers and
 * flags as in a call, and two more. Then come the vectors, and the bytes of the spans that are wanted back.
 */
export const RETURNED = 136;
export const MXCSR = 140;
/** The control word, the status word, and a bit for each register in use. */
export const X87 = 144;
export const RESULT_WORDS = 19;
export const VECTORS_SIZE = 512;

/** A span is an address, a length, some of these two marks, and its bytes. Those are padded to whole words. */
export const SPAN_LENGTH = 8;
export const SPAN_MARKS = 12;
export const WANTED = 1;
export const VARIED = 2;
export const SPAN_SIZE = 16;
