// The instructions that work on mask registers, and those that fill them.
import type { Bits } from '../../../core/bits/bits.js';
import { anyOf, join } from '../../../core/bits/combine.js';
import { FALSE } from '../../../core/bits/concrete.js';
import { REGISTERS } from '../../../core/registers.js';
import type { Operand } from '../../instruction.js';
import type { Semantics, SemanticsTable } from '../../machine.js';
import { gatherSigns } from '../vector/moves.js';
import { binary, field, immediateOf, lanewise, mapLanes, readSources, zipLanes } from '../vector/operands.js';
import { maskedView, ownMasking } from './evex.js';
import { sized } from './families.js';

type MaskOperation = (a: Bits, b: Bits, immediate: number) => Bits;

/** Works on the low `width` bits of each source, and clears the rest of the target. */
function onMasks(width: number, operation: MaskOperation): Semantics {
  return (m, operands) => {
    const sources = operands.slice(1).filter(({ kind }) => kind !== 'immediate');
    const [a, b] = sources.map((source) => m.read(source).low(width));
    m.write(operands[0], operation(a, b, immediateOf(operands)).zext(operands[0].width));
  };
}

function everyWidth(name: string, operation: MaskOperation): SemanticsTable {
  return sized(`${name}*`, 'bwdq', (width) => onMasks(width, operation));
}

function testing(name: string, zeroAndCarry: (a: Bits, b: Bits) => [Bits, Bits]): SemanticsTable {
  return sized(`${name}*`, 'bwdq', (width) => (m, [a, b]) => {
    const [zf, cf] = zeroAndCarry(m.read(a).low(width), m.read(b).low(width));
    m.setFlags({ zf, cf, of: FALSE, sf: FALSE, af: FALSE, pf: FALSE });
  });
}

/** The predicate's low bits choose among equal, less, either and never. Its bit 2 negates. */
function compare(width: number, less: 'slt' | 'ult'): Semantics {
  return binary((a, b, predicate) =>
    zipLanes(a, b, width, (x, y) => {
      const holds = [() => x.eq(y), () => x[less](y), () => y[less](x).not(), () => FALSE][predicate & 3]();
      return holds.xor(field(predicate, 2)).sext(width);
    }),
  );
}

function spreadBits(width: number): Semantics {
  return ownMasking((m, [target, source]) =>
    m.write(
      target,
      mapLanes(m.read(source).low(target.width / width), 1, (bit) => bit.sext(width)),
    ),
  );
}

function broadcastMask(from: number, to: number): Semantics {
  return ownMasking((m, [target, source]) =>
    m.write(target, join(Array(target.width / to).fill(m.read(source).low(from).zext(to)))),
  );
}

/** Marks, in an even mask register and the next, the lanes of each source whose value is in the other. */
function intersect(width: number): Semantics {
  return ownMasking((m, operands) => {
    const [a, b] = readSources(maskedView(m), operands, 2).map((source) => source.lanes(width));
    const matches = a.map((x) => b.map((y) => x.eq(y)));
    const masks = [matches.map(anyOf), b.map((_, j) => anyOf(matches.map((row) => row[j])))];
    const even = (operands[0] as { index: number }).index & ~1;
    for (const [i, bits] of masks.entries()) m.write(REGISTERS.get(`k${even + i}`) as Operand, join(bits).zext(64));
  });
}

const selectBits = lanewise(64, (value, indexes) =>
  mapLanes(indexes, 8, (index) => value.lshr(index.low(6)).bit(0).sext(8)),
);

export function opmasks(): SemanticsTable {
  const unpack: MaskOperation = (high, low) => high.concat(low);
  return {
    ...everyWidth('kmov', (a) => a),
    ...everyWidth('knot', (a) => a.not()),
    ...everyWidth('kand', (a, b) => a.and(b)),
    ...everyWidth('kandn', (a, b) => a.not().and(b)),
    ...everyWidth('kor', (a, b) => a.or(b)),
    ...everyWidth('kxor', (a, b) => a.xor(b)),
    ...everyWidth('kxnor', (a, b) => a.xor(b).not()),
    ...everyWidth('kadd', (a, b) => a.add(b)),
    ...everyWidth('kshiftl', (a, _, count) => a.shl(count)),
    ...everyWidth('kshiftr', (a, _, count) => a.lshr(count)),
    kunpckbw: onMasks(8, unpack),
    kunpckwd: onMasks(16, unpack),
    kunpckdq: onMasks(32, unpack),
    ...testing('kortest', (a, b) => [a.or(b).eq(0), a.or(b).eq(-1)]),
    ...testing('ktest', (a, b) => [a.and(b).eq(0), a.not().and(b).eq(0)]),
    ...sized('vpcmp*', 'bwdq', (width) => compare(width, 'slt')),
    ...sized('vpcmpu*', 'bwdq', (width) => compare(width, 'ult')),
    ...sized('vptestm*', 'bwdq', (width) => lanewise(width, (a, b) => a.and(b).ne(0).sext(width))),
    ...sized('vptestnm*', 'bwdq', (width) => lanewise(width, (a, b) => a.and(b).eq(0).sext(width))),
    ...sized('vpmov*2m', 'bwdq', (width) => ownMasking(gatherSigns(width))),
    ...sized('vpmovm2*', 'bwdq', spreadBits),
    ...sized('vp2intersect*', 'dq', intersect),
    vpbroadcastmb2q: broadcastMask(8, 64),
    vpbroadcastmw2d: broadcastMask(16, 32),
    vpshufbitqmb: selectBits,
  };
}
