// Which buffers are null, and which are at one address. Each combination is proved by itself, so that within a proof
// every pointer has a single base.
import type { Buffer } from './buffer.js';

/** By buffer: the first buffer that is at its address, which may be itself, or nothing if it is null. */
export type Situation = readonly (number | undefined)[];

export const MOST_SITUATIONS = 256;

export function related(buffers: readonly Buffer[], a: number, b: number, how: 'same' | 'overlap'): boolean {
  return buffers[a][how].includes(b) || buffers[b][how].includes(a);
}

/** Whether the buffers at one address are all linked by `same`. */
function isConnected(buffers: readonly Buffer[], members: readonly number[]): boolean {
  const reached = new Set(members.slice(0, 1));
  for (const a of reached) for (const b of members) if (related(buffers, a, b, 'same')) reached.add(b);
  return reached.size === members.length;
}

/** The one in which all are present and apart comes first. */
export function* situationsOf(buffers: readonly Buffer[], begun: Situation = []): Generator<Situation> {
  const next = begun.length;
  const membersOf = (leader: number | undefined): number[] => begun.flatMap((each, i) => (each === leader ? i : []));
  if (next === buffers.length) {
    if (begun.every((leader) => leader === undefined || isConnected(buffers, membersOf(leader)))) yield begun;
    return;
  }
  const isSocial = (index: number): boolean => buffers.some((_, other) => related(buffers, index, other, 'same'));
  const leaders = isSocial(next) ? begun.filter((leader, i) => leader === i && isSocial(i)) : [];
  for (const leader of [next, ...leaders, ...(buffers[next].optional ? [undefined] : [])]) {
    yield* situationsOf(buffers, [...begun, leader]);
  }
}
