import type { Z3_context } from 'z3-solver';

/** The parts of Z3's Emscripten module that are used here. */
interface Runtime {
  HEAPU8: Uint8Array;
  _malloc(size: number): number;
  _free(address: number): void;
  _async_Z3_eval_smtlib2_string: unknown;
  async_call(start: unknown, context: Z3_context, script: number): Promise<string>;
}

/**
 * Runs a script on a thread of Z3's. The library's own `eval_smtlib2_string` leaves the text in a stack frame that it has
 * given up before that thread reads it, so any other call, such as to check the memory, can write over the script's end.
 */
export async function evaluate(runtime: Runtime, context: Z3_context, script: string): Promise<string> {
  const text = Buffer.from(`${script}\0`);
  const address = runtime._malloc(text.length);
  if (address === 0) throw new Error('no memory for the question');
  runtime.HEAPU8.set(text, address);
  try {
    return await runtime.async_call(runtime._async_Z3_eval_smtlib2_string, context, address);
  } finally {
    runtime._free(address);
  }
}
