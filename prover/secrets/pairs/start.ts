// An input as a run that is ready to begin, and inputs that differ only in secrets.
import type { AddressRange } from '../../../core/program.js';
import type { Run } from '../../../emulator/run.js';
import type { Claim, Input } from '../../claim.js';
import { enterContract, type PlacedBuffer, placedBuffers } from '../../contract/placed.js';
import { argumentsOf, loadInput } from '../../replay/load-input.js';
import { anyContains } from '../../symbolic/address-space.js';
import type { SecretClaim } from '../secrets.js';

export interface Start extends Pick<Run, 'program' | 'start' | 'guard'> {
  input: Input;
  buffers: PlacedBuffer[];
}

export type Pair = [Start, Start];

/** Gives nothing for an input that does not count. */
export function startOf(claim: Claim, input: Input): Start | undefined {
  const sides = loadInput(claim, input);
  if (!sides) return undefined;
  const [[{ program, state, withLabels }], args] = [sides, argumentsOf(claim, input)];
  const prepare = (): void => claim.sides[0].prepare(withLabels(state), args);
  prepare();
  const guards = claim.buffers ? enterContract(claim, input, sides, prepare) : [];
  if (!guards || claim.assume([state], args).known !== 1n) return undefined;
  return { input, program, start: state, guard: guards[0], buffers: placedBuffers(claim, input, state) ?? [] };
}

/** The same input, with its buffers' contents as plain memory. */
export function flattened({ input, start, buffers }: Start): Input {
  if (!input.contents) return input;
  const memory = new Map(input.memory);
  for (const { start: first, end } of buffers.flatMap(({ buffer, rows }) => (buffer.access === 'write' ? [] : rows))) {
    for (const [i, byte] of start.memory.readBytes(first, Number(end - first)).entries())
      memory.set(first + BigInt(i), byte);
  }
  return { ...input, memory, contents: undefined };
}

export function secretBytes({ secrets }: SecretClaim, { buffers }: Start): AddressRange[] {
  return secrets.buffers.flatMap((index) => buffers[index].rows);
}

/** `input`, with the secret arguments and registers of `donor`. */
export function withSecretValues({ secrets }: SecretClaim, input: Input, donor: Pick<Input, 'args' | 'slots'>): Input {
  const mix = (ours: bigint = 0n, theirs: bigint = 0n, mask: bigint = 0n): bigint => (ours & ~mask) | (theirs & mask);
  const slots = new Map(input.slots);
  for (const [slot, mask] of secrets.slots) {
    const value = mix(slots.get(slot), donor.slots.get(slot), mask);
    if (value !== 0n || slots.has(slot)) slots.set(slot, value);
  }
  return { ...input, slots, args: input.args.map((value, i) => mix(value, donor.args[i], secrets.args[i])) };
}

/** Gives nothing unless both count, and they differ in nothing but secrets. Their contents must be plain memory. */
export function pairOf(task: SecretClaim, first: Start | undefined, other: Input): Pair | undefined {
  const second = first && startOf(task.claim, { ...withSecretValues(task, first.input, other), memory: other.memory });
  if (!first || !second) return undefined;
  const secret = [...secretBytes(task, first), ...secretBytes(task, second)];
  const agrees = ({ memory: ours }: Input, { memory: theirs }: Input): boolean => {
    for (const [at, byte] of ours) if (byte !== (theirs.get(at) ?? 0) && !anyContains(secret, at)) return false;
    return true;
  };
  return agrees(first.input, other) && agrees(other, first.input) ? [first, second] : undefined;
}
