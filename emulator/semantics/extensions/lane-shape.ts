// What a bit of an EVEX mask stands for, in each instruction.
import type { Evex, Instruction, Operand } from '../../instruction.js';

export interface LaneShape {
  /** Of a lane of the result, as the instruction's definition computes it. */
  readonly width: number;
  /** How many lanes the mask governs. The result's other bits are as the definition gives them. */
  readonly count: number;
  /** Into how many parts the memory operand falls, each touched only for a live lane. 0 if it all must be there. */
  readonly memoryParts: number;
}

export const INTEGER_WIDTHS = { b: 8, w: 16, d: 32, q: 64 } as const;
const WIDTHS: Readonly<Record<string, number>> = {
  ...INTEGER_WIDTHS,
  ...{ ph: 16, bf16: 16, ps: 32, ss: 32, dq: 32, udq: 32, pd: 64, sd: 64, qq: 64, uqq: 64 },
};

/** These name the type of the source, and then that of the result. */
const CONVERSION = /^vcvt(?:t|ne)?(p[hsd]|s[sd]|u?[dq]q)2(\w+)$|^vpmov(?:u?s|[sz]x)?([bwdq])([bwdq])$/;
const SCALAR = /^v(?!p|broadcast).*s([sd])$/;

/** The other instructions whose lanes are not as wide as the elements of their last source. */
const LANE_WIDTHS: readonly [RegExp, number][] = [
  [/^(vpack.swb|vpmultishiftqb|vgf2p8.*|vpbroadcastb)$/, 8],
  [/^(vpack.sdw|vpmaddubsw|vdbpsadbw|vcvtne2ps2bf16|vpbroadcastw)$/, 16],
  [/^(vpmaddwd|vpdp.*|vdpbf16ps|vpbroadcastd|vmovss)$/, 32],
  [/^(vpmulu?dq|vpbroadcastq|vmovsd)$/, 64],
];

/** Intel's manual gives these no fault suppression, mostly because a lane may come from anywhere in the source. */
const WHOLE_MEMORY =
  /^v(pack|p?unpck|pshuf(?!bit)|shuf|perm|p?align|pmadd(wd|ubsw)|dbpsad|pconflict|pmultishift|gf2p8affine|mov.*dup|insert|extract|cvtne2)/;
const SHIFT_BY_ONE_COUNT = /^vps(ll|rl|ra)[wdq]$/;

function vectorWidth(operand: Operand): number {
  return (operand.kind === 'memory' && operand.broadcastTo) || operand.width;
}

export function laneShapeOf({ mnemonic, operands }: Instruction, { elementWidth }: Evex): LaneShape {
  const [target] = operands;
  const source = operands.findLast(({ kind }) => kind !== 'immediate') as Operand;
  const [from, to] = (CONVERSION.exec(mnemonic)?.slice(1) ?? []).filter(Boolean).map((type) => WIDTHS[type]);
  const width = to ?? LANE_WIDTHS.find(([names]) => names.test(mnemonic))?.[1] ?? elementWidth;
  let count = (target.kind === 'mask' ? vectorWidth(source) : target.width) / width;
  if (from) count = Math.min(count, vectorWidth(source) / from);
  if (SCALAR.test(mnemonic)) count = 1;

  const memory = operands.find(({ kind }) => kind === 'memory');
  const isCount = SHIFT_BY_ONE_COUNT.test(mnemonic) && source === operands.at(-1);
  if (!memory || isCount || WHOLE_MEMORY.test(mnemonic)) return { width, count, memoryParts: 0 };
  // A value that is broadcast is one element, even to an instruction that takes it apart.
  const elements = vectorWidth(memory) === memory.width ? memory.width / elementWidth : 1;
  return { width, count, memoryParts: Math.min(count, elements) };
}
