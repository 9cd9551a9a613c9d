// AVX-512's moves, among them those in which the mask says where each lane goes.
import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import { constant } from '../../../core/bits/concrete.js';
import { type SlotRegister, slotsUnder } from '../../../core/registers.js';
import { ZMM_HIGHS } from '../../../core/slots.js';
import type { MemoryOperand } from '../../instruction.js';
import type { Machine, Semantics, SemanticsTable } from '../../machine.js';
import { saturateSigned } from '../vector/integer-arithmetic.js';
import { consecutive, indexed, loadLanes, storeLanes } from '../vector/masked-moves.js';
import { broadcast, extractLane, insertLane, move, moveAligned } from '../vector/moves.js';
import { mapLanes, readSources, zipLanes } from '../vector/operands.js';
import { liveLanes, maskedView, ownMasking, writeLive } from './evex.js';
import { floatSized, sized } from './families.js';

function blend(width: number): Semantics {
  return ownMasking((m, operands) => {
    const [a, b] = readSources(maskedView(m), operands, 2);
    const live = liveLanes(m, a.width / width);
    m.write(
      operands[0],
      zipLanes(a, b, width, (x, y, i) => live[i].select(y, m.instruction.evex?.zeroing ? 0 : x)),
    );
  });
}

/** As many live lanes, but at the bottom. So the packed side is at fixed addresses, whatever the mask. */
function packedDown(live: readonly Bits[]): Bits[] {
  const count = join(live).zext(64).popcount();
  return live.map((_, i) => count.ugt(i));
}

function compress(width: number): Semantics {
  return ownMasking((m, [target, source]) => {
    const value = m.read(source);
    const live = liveLanes(m, value.width / width);
    const packed = value
      .lanes(width)
      .reduceRight(
        (above, lane, i) => live[i].select(above.low(value.width - width).concat(lane), above),
        value.like(0),
      );
    writeLive(m, target, packed, packedDown(live), width);
  });
}

function expand(width: number): Semantics {
  return ownMasking((m, [target, source]) => {
    const live = liveLanes(m, target.width / width);
    let rest =
      source.kind === 'memory' ? loadLanes(m, consecutive(m, source, packedDown(live), width), width) : m.read(source);
    const lanes = live.map((on) => {
      const lane = rest.low(width);
      rest = on.select(rest.lshr(width), rest);
      return lane;
    });
    writeLive(m, target, join(lanes), live, width);
  });
}

/** These cannot be encoded without a mask, which they clear as they go. */
function progressMask(m: Machine): SlotRegister {
  return m.instruction.evex?.mask as SlotRegister;
}

function gather(indexWidth: number, width: number): Semantics {
  return ownMasking((m, [target, source]) => {
    const register = target as SlotRegister;
    // A fault leaves some of the lanes done.
    m.undefinedOnFault([register.slot, ZMM_HIGHS.at(register.index) ?? register.slot, progressMask(m).slot]);
    const accesses = indexed(m, source as MemoryOperand, liveLanes(m, target.width / width), indexWidth);
    m.write(target, loadLanes(m, accesses, width, m.read(target)).zext(target.width));
    m.write(progressMask(m), constant(64, 0));
  });
}

/** The lanes are stored from the lowest up, and a fault leaves those below it done. */
function scatter(indexWidth: number, width: number): Semantics {
  return ownMasking((m, [target, source]) => {
    m.undefinedOnFault(slotsUnder(progressMask(m)));
    const lanes = m.read(source).lanes(width);
    storeLanes(m, indexed(m, target as MemoryOperand, liveLanes(m, lanes.length), indexWidth), lanes);
    m.write(progressMask(m), constant(64, 0));
  });
}

function indexedForms(name: string, make: typeof gather): SemanticsTable {
  const forms = (letter: string, indexWidth: number): SemanticsTable => ({
    ...sized(`vp${name}${letter}*`, 'dq', (width) => make(indexWidth, width)),
    ...floatSized(`v${name}${letter}*`, (width) => make(indexWidth, width)),
  });
  return { ...forms('d', 32), ...forms('q', 64) };
}

function narrowing(prefix: string, narrow: (lane: Bits, width: number) => Bits): SemanticsTable {
  const from = (letter: string, width: number, targets: string): SemanticsTable =>
    sized(
      `${prefix}${letter}*`,
      targets,
      (to) =>
        (m, [target, source]) =>
          m.write(target, mapLanes(m.read(source), width, (lane) => narrow(lane, to)).zext(target.width)),
    );
  return { ...from('w', 16, 'b'), ...from('d', 32, 'bw'), ...from('q', 64, 'bwd') };
}

/** Groups of lanes, named as `f32x4` is. */
function groups(name: string, shapes: string, make: (width: number) => Semantics): SemanticsTable {
  const entries = shapes.split(' ').flatMap((shape) => {
    const [width, count] = shape.split('x').map(Number);
    return ['f', 'i'].map((type) => [name + type + shape, make(width * count)]);
  });
  return Object.fromEntries(entries);
}

export function laneMoves(): SemanticsTable {
  return {
    vmovdqa32: moveAligned,
    vmovdqa64: moveAligned,
    vmovdqu8: move,
    vmovdqu16: move,
    vmovdqu32: move,
    vmovdqu64: move,
    ...groups('vbroadcast', '32x2 32x4 32x8 64x2 64x4', broadcast),
    ...groups('vinsert', '32x4 32x8 64x2 64x4', insertLane),
    ...groups('vextract', '32x4 32x8 64x2 64x4', extractLane),
    ...narrowing('vpmov', (lane, width) => lane.low(width)),
    ...narrowing('vpmovs', saturateSigned),
    ...narrowing('vpmovus', (lane, width) =>
      lane
        .high(lane.width - width)
        .eq(0)
        .select(lane.low(width), -1),
    ),
    ...sized('vpblendm*', 'bwdq', blend),
    ...floatSized('vblendm*', blend),
    ...sized('vpcompress*', 'bwdq', compress),
    ...floatSized('vcompress*', compress),
    ...sized('vpexpand*', 'bwdq', expand),
    ...floatSized('vexpand*', expand),
    ...indexedForms('gather', gather),
    ...indexedForms('scatter', scatter),
  };
}
