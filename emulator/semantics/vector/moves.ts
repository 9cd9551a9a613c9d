import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import { constant } from '../../../core/bits/concrete.js';
import { YMMS, ZMM_HIGHS } from '../../../core/slots.js';
import type { Operands } from '../../instruction.js';
import type { Machine, Semantics, SemanticsTable } from '../../machine.js';
import { binary, field, immediateOf, mapLanes, readSources, unary, withVex } from './operands.js';

export function move(m: Machine, [target, source]: Operands): void {
  m.write(target, m.read(source));
}

export function moveAligned(m: Machine, operands: Operands): void {
  for (const operand of operands) m.requireAligned(operand, operand.width / 8);
  move(m, operands);
}

/** Moves the low lane and clears the rest of the target. */
function moveLow(width: number): Semantics {
  return (m, [target, source]) => m.write(target, m.read(source).low(width).zext(target.width));
}

/** A load clears the other lanes; a move between registers keeps them. */
function moveScalar(width: number): Semantics {
  const [throughMemory, merge] = [moveLow(width), binary((a, b) => a.insert(0, b.low(width)))];
  return (m, operands) => (operands.some(({ kind }) => kind === 'memory') ? throughMemory : merge)(m, operands);
}

function moveHalf(offset: number): Semantics {
  const load = binary((a, b) => a.insert(offset, b));
  const store = unary((value) => value.extract(offset, 64));
  return (m, operands) => (operands[0].kind === 'memory' ? store : load)(m, operands);
}

/** Where the lane that an immediate chooses begins. The immediate's higher bits are ignored. */
function laneOffset(vector: Bits, width: number, immediate: number): number {
  return (immediate * width) % vector.width;
}

export function insertLane(width: number): Semantics {
  return binary((a, b, immediate) => a.insert(laneOffset(a, width, immediate), b.low(width)));
}

export function extractLane(width: number): Semantics {
  return (m, operands) => {
    const [target, source] = operands;
    const vector = m.read(source);
    m.write(target, vector.extract(laneOffset(vector, width, immediateOf(operands)), width).zext(target.width));
  };
}

function insertps(a: Bits, b: Bits, immediate: number): Bits {
  const inserted = b.extract(laneOffset(b, 32, field(immediate, 3, 2)), 32);
  const merged = a.insert(32 * field(immediate, 2, 2), inserted);
  return mapLanes(merged, 32, (lane, i) => (field(immediate, i) ? lane.like(0) : lane));
}

export function broadcast(width: number): Semantics {
  return (m, [target, source]) => m.write(target, join(Array(target.width / width).fill(m.read(source).low(width))));
}

function extend(how: 'sext' | 'zext', from: number, to: number): Semantics {
  return (m, operands) => {
    const [source] = readSources(m, operands, 1);
    const used = source.low((operands[0].width / to) * from);
    m.write(
      operands[0],
      mapLanes(used, from, (lane) => lane[how](to)),
    );
  };
}

export function gatherSigns(width: number): Semantics {
  return (m, [target, source]) => m.write(target, mapLanes(m.read(source), width, (x) => x.msb()).zext(target.width));
}

/** Clears each of the first sixteen registers above its low `kept` bits. In 32-bit mode there are only eight. */
function clearAbove(kept: number): Semantics {
  return (m) => {
    for (const [i, slot] of YMMS.slice(0, m.mode === 64 ? 16 : 8).entries()) {
      m.set(ZMM_HIGHS[i], constant(256, 0));
      m.setField(slot, kept, slot.width - kept, constant(slot.width - kept, 0));
    }
  };
}

export const MOVES: SemanticsTable = {
  ...withVex({
    movups: move,
    movupd: move,
    movdqu: move,
    lddqu: move,
    movaps: moveAligned,
    movapd: moveAligned,
    movdqa: moveAligned,
    movntps: moveAligned,
    movntpd: moveAligned,
    movntdq: moveAligned,
    movntdqa: moveAligned,
    movd: moveLow(32),
    movq: moveLow(64),
    movss: moveScalar(32),
    movsd: moveScalar(64),
    movlps: moveHalf(0),
    movlpd: moveHalf(0),
    movhps: moveHalf(64),
    movhpd: moveHalf(64),
    movhlps: binary((a, b) => a.insert(0, b.high(64))),
    movlhps: binary((a, b) => a.insert(64, b.low(64))),
    pinsrb: insertLane(8),
    pinsrw: insertLane(16),
    pinsrd: insertLane(32),
    pinsrq: insertLane(64),
    insertps: binary(insertps),
    pextrb: extractLane(8),
    pextrw: extractLane(16),
    pextrd: extractLane(32),
    pextrq: extractLane(64),
    extractps: extractLane(32),
    pmovmskb: gatherSigns(8),
    movmskps: gatherSigns(32),
    movmskpd: gatherSigns(64),
    pmovsxbw: extend('sext', 8, 16),
    pmovsxbd: extend('sext', 8, 32),
    pmovsxbq: extend('sext', 8, 64),
    pmovsxwd: extend('sext', 16, 32),
    pmovsxwq: extend('sext', 16, 64),
    pmovsxdq: extend('sext', 32, 64),
    pmovzxbw: extend('zext', 8, 16),
    pmovzxbd: extend('zext', 8, 32),
    pmovzxbq: extend('zext', 8, 64),
    pmovzxwd: extend('zext', 16, 32),
    pmovzxwq: extend('zext', 16, 64),
    pmovzxdq: extend('zext', 32, 64),
  }),
  movntq: move,
  movq2dq: moveLow(64),
  movdq2q: moveLow(64),
  vinsertf128: insertLane(128),
  vinserti128: insertLane(128),
  vextractf128: extractLane(128),
  vextracti128: extractLane(128),
  vpbroadcastb: broadcast(8),
  vpbroadcastw: broadcast(16),
  vpbroadcastd: broadcast(32),
  vpbroadcastq: broadcast(64),
  vbroadcastss: broadcast(32),
  vbroadcastsd: broadcast(64),
  vbroadcastf128: broadcast(128),
  vbroadcasti128: broadcast(128),
  vzeroupper: clearAbove(128),
  vzeroall: clearAbove(0),
};
