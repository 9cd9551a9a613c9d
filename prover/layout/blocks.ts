// Which parts of the sides' memory a loader may move, and which of them move together.
import { PAGE_SIZE, RETURN_ADDRESS, STACK } from '../../core/layout.js';
import { type AddressRange, contains, type Linkage, type Program } from '../../core/program.js';
import { anyContains, joined, ownRanges, spanOf } from '../symbolic/address-space.js';
import { least } from '../terms/facts.js';

/** Operating systems keep the lowest pages unmapped. */
export const LOWEST_ADDRESS = 0x10000n;
export const USER_SPACE = { 32: 1n << 32n, 64: 1n << 47n } as const;
/** Code that holds addresses in 32-bit fields is linked below this. */
const SMALL_MODEL = 1n << 31n;

/**
 * Memory that moves as one. The addresses in a `Program` are nominal: they name places within a block, whose real
 * addresses are those plus the block's shift.
 */
export interface Block extends AddressRange {
  name: string;
  kind: 'stack' | 'caller' | 'program' | 'buffer' | 'array' | 'fixed';
  /** The shift is a multiple of this. */
  alignment: bigint;
  /** No shift takes the block's end above this. */
  limit: bigint;
  /** The blocks that it need not be apart from. */
  overlaps?: Set<Block>;
}

/** A `missing` area stands in for a variable that nothing defines, and `caller` is the place to return to. */
export interface Area extends AddressRange {
  kind: 'stack' | 'section' | 'global' | 'missing' | 'caller';
  writable: boolean;
  block: Block;
}

/** How far each block is from its nominal address. One that is left out has not moved. */
export type Shifts = ReadonlyMap<Block, bigint>;

/** All that stands at an address which the user or another linker chose. Its shift is zero. */
export const FIXED: Block = { name: 'fixed', kind: 'fixed', start: 0n, end: 0n, alignment: 0x1000n, limit: 0n };

/** An area whose block is still being worked out. `leader` leads to the one piece that stands for its group. */
interface Piece extends Omit<Area, 'block'> {
  side: number;
  alignment: number;
  fixed: boolean;
  leader?: Piece;
}

/** Input pointers stay out of these. They may point to globals. */
export function isPrivate({ kind }: Area): boolean {
  return kind !== 'global' && kind !== 'caller';
}

export function linkageOf(program: Program): Linkage {
  const sections = (): Linkage['sections'] =>
    ownRanges(program).map((range) => ({ ...range, writable: true, alignment: 1 }));
  return program.linkage ?? { sections: sections(), references: [], placement: 'linked' };
}

/** The one that holds the address, or else ends at it, as the label after an array does. Ranges are in order. */
export function rangeAt<T extends AddressRange>(ranges: readonly T[], address: bigint): T | undefined {
  let [low, high] = [0, ranges.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (ranges[middle].start <= address) low = middle;
    else high = middle;
  }
  const range: T | undefined = ranges[low];
  return range && range.start <= address && address <= range.end ? range : undefined;
}

function piecesOf(program: Program, side: number): Piece[] {
  const { sections, placement } = linkageOf(program);
  const common = { side, writable: true, fixed: placement === 'linked' };
  const missing = [...program.externals.keys()].filter((at) => !anyContains(program.code, at));
  const pieces: Piece[] = [
    ...sections.map((each): Piece => ({ ...common, ...each, kind: 'section', fixed: placement !== 'anywhere' })),
    ...program.globals.map((each): Piece => ({ ...common, ...each, kind: 'global' })),
    ...missing.map((at): Piece => ({ ...common, ...spanOf(at, PAGE_SIZE), kind: 'missing', alignment: 16 })),
  ];
  return pieces.sort((a, b) => Number(a.start - b.start));
}

function leaderOf(piece: Piece): Piece {
  if (piece.leader) piece.leader = leaderOf(piece.leader);
  return piece.leader ?? piece;
}

function unite(pieces: readonly (Piece | undefined)[]): void {
  const [first, ...rest] = new Set(pieces.flatMap((piece) => (piece ? leaderOf(piece) : [])));
  for (const piece of rest) piece.leader = first;
}

/** Code moves as one, with any table of distances into it, so that a jump's target has a single base. */
function uniteWithin(program: Program, pieces: Piece[]): void {
  const { references, blocks = [], rigid } = linkageOf(program);
  const among = (ranges: readonly AddressRange[]): Piece[] =>
    pieces.filter((piece) => ranges.some(({ start, end }) => piece.start < end && start < piece.end));
  const code = new Set(among(program.code));
  unite([...code]);
  for (const block of blocks) unite(among([block]));
  for (const piece of rigid ? among(blocks) : []) piece.alignment = Math.max(piece.alignment, PAGE_SIZE);
  for (const { address, target, from } of references) {
    if (from === undefined || anyContains(program.code, address)) continue;
    unite([rangeAt(pieces, target), rangeAt(pieces, from)]);
  }
}

export function bytesIn({ segments }: Program, { start, end }: AddressRange): Uint8Array {
  const bytes = new Uint8Array(Number(end - start));
  for (const segment of segments) {
    const from = Number(start - segment.address);
    if (from <= -bytes.length || from >= segment.bytes.length) continue;
    bytes.set(segment.bytes.subarray(Math.max(from, 0), from + bytes.length), Math.max(-from, 0));
  }
  return bytes;
}

/**
 * Globals are shared by name, which their addresses stand for. A section is shared only if both sides have the same
 * bytes there, and in all that it refers to. Other sections move apart, so that no two pointers are equal by chance.
 */
function uniteAcross(programs: readonly Program[], [ours, theirs]: Piece[][]): void {
  const twins = new Map<Piece, Piece>();
  for (const piece of ours) {
    const twin = rangeAt(theirs, piece.start);
    if (twin?.start !== piece.start || twin.kind !== piece.kind) continue;
    const [a, b] = piece.kind === 'section' ? [bytesIn(programs[0], piece), bytesIn(programs[1], twin)] : [];
    if (!a || !b || (piece.fixed === twin.fixed && Buffer.compare(a, b) === 0)) twins.set(piece, twin);
  }
  const links = linkageOf(programs[0]).references.map(({ address, target }) => [
    rangeAt(ours, address),
    rangeAt(ours, target),
  ]);
  for (let before = -1; before !== twins.size; ) {
    before = twins.size;
    const unlike = new Set(ours.filter((piece) => !twins.has(piece)).map(leaderOf));
    for (const [holder, target] of links) if (holder && target && !twins.has(target)) unlike.add(leaderOf(holder));
    for (const piece of ours) if (piece.kind === 'section' && unlike.has(leaderOf(piece))) twins.delete(piece);
  }
  for (const pair of twins) unite(pair);
}

function limitOf(program: Program): bigint {
  const isSmall = linkageOf(program).references.some(({ size, from }) => size < 8 && from === undefined);
  return program.mode === 64 && isSmall ? SMALL_MODEL : USER_SPACE[program.mode];
}

function blockOf(members: readonly Piece[], limits: readonly bigint[], name: string): Block {
  const ranges = joined(members);
  const [start, end] = [ranges[0].start, ranges[ranges.length - 1].end];
  const limit = members.reduce((lowest, { side }) => least(lowest, limits[side]), USER_SPACE[64]);
  if (members.some(({ fixed }) => fixed) || start < LOWEST_ADDRESS || end > limit) return FIXED;
  const alignment = BigInt(members.reduce((most, each) => Math.max(most, each.alignment), 1));
  return { name, kind: 'program', start, end, alignment, limit };
}

/** The blocks of a claim's sides. The stack and the return address are the same for sides of one mode. */
export class Layout {
  readonly blocks: Block[];
  /** By side, in address order. */
  readonly areas: Area[][];

  constructor(readonly programs: readonly Program[]) {
    const pieces = programs.map(piecesOf);
    programs.forEach((program, side) => {
      uniteWithin(program, pieces[side]);
    });
    if (programs.length === 2) uniteAcross(programs, pieces);
    const groups = new Map<Piece, Piece[]>();
    for (const piece of pieces.flat()) groups.set(leaderOf(piece), [...(groups.get(leaderOf(piece)) ?? []), piece]);
    const limits = programs.map(limitOf);
    const blocks = new Map([...groups].map(([leader, members], i) => [leader, blockOf(members, limits, `data${i}`)]));
    const calls = new Map(programs.map(({ mode }) => [mode, callAreas(mode)]));
    this.areas = programs.map(({ mode }, side) => {
      const own = pieces[side].map((piece): Area => {
        const { start, end, kind, writable } = piece;
        return { start, end, kind, writable, block: blocks.get(leaderOf(piece)) as Block };
      });
      return [...own, ...(calls.get(mode) as Area[])].sort((a, b) => Number(a.start - b.start));
    });
    this.blocks = [...new Set(this.areas.flat().map(({ block }) => block))];
  }

  blockAt(side: number, address: bigint): Block | undefined {
    return rangeAt(this.areas[side], address)?.block;
  }

  stackOf(side: number): Block {
    return (this.areas[side].find(({ kind }) => kind === 'stack') as Area).block;
  }

  callerOf(side: number): Block {
    return (this.areas[side].find(({ kind }) => kind === 'caller') as Area).block;
  }

  /** The real address of a nominal one. */
  place(side: number, address: bigint, shifts: Shifts): bigint {
    const block = shifts.size > 0 ? this.blockAt(side, address) : undefined;
    return address + ((block && shifts.get(block)) ?? 0n);
  }

  isCode(side: number, block: Block, address: bigint): boolean {
    const isTarget = address === RETURN_ADDRESS || anyContains(this.programs[side].code, address);
    return isTarget && this.areas[side].some((area) => area.block === block && contains(area, address));
  }
}

function callAreas(mode: Program['mode']): Area[] {
  const area = (kind: 'stack' | 'caller', { start, end }: AddressRange, alignment: bigint): Area => {
    const block = { name: `${kind}${mode}`, kind, start, end, alignment, limit: USER_SPACE[mode] };
    return { start, end, kind, writable: true, block };
  };
  return [area('stack', STACK[mode], 16n), area('caller', spanOf(RETURN_ADDRESS, 1), 1n)];
}

const layouts = new WeakMap<object, Layout>();

export function layoutOf({ sides }: { sides: readonly { program: Program }[] }): Layout {
  const layout = layouts.get(sides) ?? new Layout(sides.map(({ program }) => program));
  layouts.set(sides, layout);
  return layout;
}
