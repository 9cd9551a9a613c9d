// How far the following side goes for one leg of the leading side: until it has been through the same bytes.
import type { Use } from '../symbolic/accesses.js';
import type { SymbolicMachine } from '../symbolic/machine.js';
import type { Located } from '../symbolic/pointers.js';
import type { Term } from '../terms/index.js';
import type { Case } from './case.js';
import type { Cut } from './heads.js';
import type { Brake, Stop } from './leg.js';
import { type Setting, Stuck } from './setting.js';

/** Smaller things than this hold parameters, which either side may read at any time. */
const SMALLEST_ARRAY = 65n;
const PATIENCE = 2;
const MOST_STRAY_ACCESSES = 40;

interface Span {
  base: Term;
  lowest: bigint;
  highest: bigint;
}

function signedOffset({ offset, address }: Located): bigint {
  return BigInt.asIntN(address.width, offset);
}

function isArray({ world }: Setting, { block, range }: Located): boolean {
  if (block?.kind !== 'buffer')
    return !block || !range || block.end - block.start >= SMALLEST_ARRAY || block.kind === 'fixed';
  const extents = world.buffers?.extentsOf(block) ?? [];
  return extents.some(({ size, rows }) => rows.known !== 1n || (size.known ?? SMALLEST_ARRAY) >= SMALLEST_ARRAY);
}

/** The bytes of an access, without those that it only reads past the ends of its buffer. */
function* bytesOf({ world }: Setting, current: Case, place: Located): Generator<bigint> {
  const [extent] = place.block ? (world.buffers?.extentsOf(place.block) ?? []) : [];
  const isExact = !extent || extent.buffer.overread === 0 || extent.rows.known !== 1n;
  for (let at = 0; at < place.size; at++) {
    const offset = isExact ? undefined : place.address.add(at).zext(64).sub(extent.pointer.zext(64));
    if (!offset || current.ledger.truth(offset.ult(extent.size)) !== false) yield signedOffset(place) + BigInt(at);
  }
}

function spansOf(setting: Setting, current: Case, uses: readonly Use[]): Span[] {
  const spans = new Map<Term, Span>();
  for (const { place } of uses) {
    for (const byte of bytesOf(setting, current, place)) {
      const span = spans.get(place.base) ?? { base: place.base, lowest: byte, highest: byte };
      if (byte < span.lowest) span.lowest = byte;
      if (byte > span.highest) span.highest = byte;
      spans.set(place.base, span);
    }
  }
  return [...spans.values()];
}

/** The far end counts, since a leg may begin by going over bytes again. Until the way is known, both ends do. */
function covers(places: readonly Located[], { base, lowest, highest }: Span, held: readonly Located[] = []): boolean {
  const alike = places.filter((place) => place.base === base);
  const has = (byte: bigint): boolean =>
    [...alike, ...held].some(
      (place) => place.base === base && signedOffset(place) <= byte && byte < signedOffset(place) + BigInt(place.size),
    );
  const way = alike.length > 0 ? signedOffset(alike[alike.length - 1]) - signedOffset(alike[0]) : 0n;
  return (way < 0n || has(highest)) && (way > 0n || has(lowest));
}

function isTelling(setting: Setting, { kind, place }: Use, wanted: Use['kind']): boolean {
  return kind === wanted && isArray(setting, place) && !setting.isData(place.address);
}

/** Accesses that a side made on the way to another of its stops say nothing of this one. */
function usesBefore(setting: Setting, { accesses }: SymbolicMachine, stop: Stop, kind: Use['kind']): Use[] {
  return accesses.uses.filter((use) => isTelling(setting, use, kind) && use.when.and(stop.when).known !== 0n);
}

/** Whether some reads have come as far as a side has, in the first of its arrays that they are in. */
export function catchingUp(
  setting: Setting,
  current: Case,
  machine: SymbolicMachine,
  stop: Stop,
  descends: boolean,
): (read: readonly Located[]) => boolean {
  const spans = (['write', 'read'] as const).flatMap((kind) =>
    spansOf(setting, current, usesBefore(setting, machine, stop, kind)),
  );
  return (read) => {
    const span = spans.find(({ base }) => read.some((place) => place.base === base));
    return span
      ? covers(read, descends ? { ...span, highest: span.lowest } : { ...span, lowest: span.highest })
      : spans.length === 0;
  };
}

export function paceFor(
  setting: Setting,
  current: Case,
  leader: { machine: SymbolicMachine; stop: Stop; wentRound: boolean },
  follower: { machine: SymbolicMachine; cut?: Cut; held: readonly Located[] },
): Brake {
  const { stop } = leader;
  const stores = usesBefore(setting, leader.machine, stop, 'write');
  const [kind, uses] =
    stores.length > 0
      ? (['write', stores] as const)
      : (['read', usesBefore(setting, leader.machine, stop, 'read')] as const);
  let open = spansOf(setting, current, uses);
  const isIdle = open.length === 0;
  const mostAccesses = 16 + 2 * uses.reduce((sum, { place }) => sum + place.size, 0);
  const followed: Located[] = [];
  let [seen, outerCutsPassed, lastWanted] = [0, 0, 0];
  let splitsWhenCovered: number | undefined;
  return (cut, hasMoved) => {
    const { accesses, side, reached } = follower.machine;
    for (; seen < accesses.uses.length; seen++) {
      if (isTelling(setting, accesses.uses[seen], kind)) followed.push(accesses.uses[seen].place);
    }
    const wanted = followed.findLastIndex((place) => open.some(({ base }) => base === place.base));
    lastWanted = Math.max(lastWanted, wanted);
    open = open.filter((span) => !covers(followed, span, kind === 'read' ? follower.held : []));
    // What the leader has read on its way into a loop, the follower may read inside it.
    if (kind === 'read' && cut.stores && !cut.isOuter && stop.cut?.stores && !leader.wentRound) return true;
    if (open.length > 0 && followed.length > Math.min(mostAccesses, lastWanted + MOST_STRAY_ACCESSES)) {
      throw new Stuck('the other side does not go through the same memory', [side, cut.head.address]);
    }
    if (open.length > 0 || (leader.wentRound && !hasMoved)) return false;
    splitsWhenCovered ??= current.splits;
    if (!stop.cut) {
      const restsOnData = stop.when.known === undefined || reached.known === undefined;
      return (restsOnData && hasMoved) || current.splits - splitsWhenCovered >= PATIENCE;
    }
    return (
      !cut.isOuter || stop.cut.isOuter || (isIdle && cut === follower.cut && leader.wentRound) || ++outerCutsPassed > 1
    );
  };
}
