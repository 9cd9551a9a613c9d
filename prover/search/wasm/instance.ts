import { growTo } from '../../../core/wasm/binary.js';
import type { CompiledKernel } from './emit.js';

/** Runs the rounds from `from` up to but not including `to`, at least one. Gives the round that stopped, or `to`. */
export type Rounds = (from: number, to: number) => number;

export function instantiate(
  { module, memoryBytes }: CompiledKernel,
  memory: WebAssembly.Memory = new WebAssembly.Memory({ initial: 0 }),
): Rounds {
  growTo(memory, memoryBytes);
  return new WebAssembly.Instance(module, { host: { memory } }).exports.run as Rounds;
}
