// Whether a program can touch AVX-512's registers, judged from its bytes, since they may have been written as data.
import { iced } from '../core/iced.js';
import { contains, type Program } from '../core/program.js';
import { AVX512_SLOTS, OPMASKS, type Slot, UPPER_ZMMS } from '../core/slots.js';
import { LONGEST_INSTRUCTION } from './decode.js';
import { featuresOf } from './features.js';

/** `xrstor` may load these. The upper halves are left out, because any AVX instruction clears those too. */
const RESTORED: readonly Slot[] = [...UPPER_ZMMS, ...OPMASKS];

const known = new WeakMap<Program, readonly Slot[]>();

/** The slots of AVX-512 that count as the program's state: all of them, if it can reach one of its instructions. */
export function avx512StateOf(program: Program): readonly Slot[] {
  const slots = known.get(program) ?? search(program);
  known.set(program, slots);
  return slots;
}

function search({ mode, entry, code, segments, lines, symbols }: Program): readonly Slot[] {
  const { Decoder, FlowControl, Mnemonic } = iced();
  const goingOn = [FlowControl.Next, FlowControl.ConditionalBranch, FlowControl.Call, FlowControl.IndirectCall];
  const reached = new Set([entry, ...lines.map(({ address }) => address)]);
  const labels = [...symbols.values()];
  let found: readonly Slot[] = [];
  for (const address of reached) {
    const segment = segments.find((each) => address >= each.address && address - each.address < each.bytes.length);
    if (!segment || !code.some((range) => contains(range, address))) continue;
    const offset = Number(address - segment.address);
    const decoder = new Decoder(mode, segment.bytes.subarray(offset, offset + LONGEST_INSTRUCTION), 0);
    decoder.ip = address;
    const raw = decoder.decode();
    const [{ flowControl, mnemonic, nextIP, nearBranchTarget }, features] = [raw, featuresOf(raw)];
    raw.free();
    decoder.free();
    if (features.some((feature) => feature.startsWith('AVX512'))) return AVX512_SLOTS;
    if (mnemonic === Mnemonic.Xrstor || mnemonic === Mnemonic.Xrstor64) found = RESTORED;
    if (goingOn.includes(flowControl)) reached.add(nextIP);
    if (nearBranchTarget) reached.add(nearBranchTarget);
    if (flowControl === FlowControl.IndirectBranch || flowControl === FlowControl.IndirectCall) {
      for (const target of labels.splice(0)) reached.add(target);
    }
  }
  return found;
}
