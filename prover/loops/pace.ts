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
function covers(uses: readonly Use[], { base, lowest, highest }: Span): boolean {
  const starts = uses
    .filter(({ place }) => place.base === base)
    .map(({ place }) => [signedOffset(place), BigInt(place.size)]);
  const has = (byte: bigint): boolean => starts.some(([start, size]) => start <= byte && byte < start + size);
  const way = starts.length > 0 ? starts[starts.length - 1][0] - starts[0][0] : 0n;
  return (way < 0n || has(highest)) && (way > 0n || has(lowest));
}

export function paceFor(
  setting: Setting,
  current: Case,
  leader: { machine: SymbolicMachine; stop: Stop; wentRound: boolean },
  follower: { machine: SymbolicMachine; cut?: Cut },
): Brake {
  const isRelevant = ({ kind, place }: Use, wanted: Use['kind']): boolean =>
    kind === wanted && isArray(setting, place) && !setting.isData(place.address);
  // Accesses that the leader made on the way to another of its stops say nothing of this one.
  const { stop } = leader;
  const onTheWay = (kind: Use['kind']): Use[] =>
    leader.machine.accesses.uses.filter((use) => isRelevant(use, kind) && use.when.and(stop.when).known !== 0n);
  const kind = onTheWay('write').length > 0 ? 'write' : 'read';
  let open = spansOf(setting, current, onTheWay(kind));
  const isIdle = open.length === 0;
  const mostAccesses = 16 + 2 * onTheWay(kind).reduce((sum, { place }) => sum + place.size, 0);
  const followed: Use[] = [];
  let seen = 0;
  let splitsWhenCovered: number | undefined;
  let outerCutsPassed = 0;
  return (cut, hasMoved) => {
    const { uses } = follower.machine.accesses;
    if (open.length > 0) followed.push(...uses.slice(seen).filter((use) => isRelevant(use, kind)));
    seen = uses.length;
    open = open.filter((span) => !covers(followed, span));
    if (open.length > 0 && followed.length > mostAccesses) {
      throw new Stuck('the other side does not go through the same memory', [follower.machine.side, cut.head.address]);
    }
    if (open.length > 0 || (isIdle && leader.wentRound && !hasMoved)) return false;
    splitsWhenCovered ??= current.splits;
    if (!stop.cut) {
      const restsOnData = stop.when.known === undefined || follower.machine.reached.known === undefined;
      return (restsOnData && hasMoved) || current.splits - splitsWhenCovered >= PATIENCE;
    }
    return (
      !cut.isOuter || stop.cut.isOuter || (isIdle && cut === follower.cut && leader.wentRound) || ++outerCutsPassed > 1
    );
  };
}
