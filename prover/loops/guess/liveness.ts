// Which registers the code may still read. Forgetting a live one only makes a proof fail.
import { iced } from '../../../core/iced.js';
import type { Program } from '../../../core/program.js';
import { FLAG_NAMES, FLAGS, GPRS, type Slot } from '../../../core/slots.js';
import { LONGEST_INSTRUCTION } from '../../../emulator/decode.js';
import { bytesIn } from '../../layout/blocks.js';
import { spanOf } from '../../symbolic/address-space.js';
import type { Flow, Place } from '../../symbolic/flow.js';
import type { Whereabouts } from '../invariant.js';

interface Effect {
  reads: string[];
  replaces: string[];
  isCall: boolean;
}

/** Nothing for the slots that are always taken to be live. The parts of a vector register go by one name. */
function nameOf(slot: Slot): string | undefined {
  if (GPRS.includes(slot) || Object.values(FLAGS).includes(slot) || /^k\d$/.test(slot.name)) return slot.name;
  return /^[yz]mm\d+/.exec(slot.name)?.[0].replace('y', 'z');
}

function effectAt(program: Program, address: bigint): Effect {
  const { Decoder, InstructionInfoFactory, Mnemonic, OpAccess, Register, RegisterExt, RflagsBits } = iced();
  const [decoder, factory] = [
    new Decoder(program.mode, bytesIn(program, spanOf(address, LONGEST_INSTRUCTION)), 0),
    new InstructionInfoFactory(),
  ];
  const instruction = decoder.decode();
  const info = factory.info(instruction);
  const flags = (bits: number): string[] => FLAG_NAMES.filter((name) => bits & RflagsBits[name.toUpperCase() as 'CF']);
  const effect = {
    reads: flags(instruction.rflagsRead),
    replaces: flags(instruction.rflagsModified),
    isCall: instruction.isCallNear || instruction.isCallNearIndirect,
  };
  for (const used of instruction.mnemonic === Mnemonic.Vzeroupper ? [] : info.usedRegisters()) {
    const { register, access } = used;
    const name = Register[RegisterExt.fullRegister(register)].toLowerCase();
    const size = RegisterExt.size(register);
    const parts = size < 4 && RegisterExt.isGPR(register) ? [name] : [name, `${name} above`];
    const isLowByte = size > 1 || !/^[A-D]H$/.test(Register[register]);
    if (access === OpAccess.Write && isLowByte) effect.replaces.push(...parts);
    else if (access !== OpAccess.Write && access !== OpAccess.CondWrite) effect.reads.push(...parts);
    used.free();
  }
  for (const each of [info, factory, instruction, decoder]) each.free();
  return effect;
}

export class Liveness {
  private readonly byFlow = new Map<Flow, Map<Place, Set<string>>>();
  private readonly observed: string[];

  /** `observed` are the slots that the claim looks at in the end. */
  constructor(
    private readonly program: Program,
    observed: Iterable<Slot>,
  ) {
    this.observed = [...observed].flatMap((slot) => nameOf(slot) ?? []).flatMap((name) => [name, `${name} above`]);
  }

  isLive(where: Whereabouts, slot: Slot): boolean {
    const name = nameOf(slot);
    if (!name || typeof where === 'string') return !name || this.observed.includes(name);
    const live = this.liveIn(where.flow).get(where.place);
    const isOutlived = where.caller !== undefined && GPRS.includes(slot);
    return !live || isOutlived || live.has(name) || live.has(`${name} above`);
  }

  private liveIn(flow: Flow): Map<Place, Set<string>> {
    const known = this.byFlow.get(flow);
    if (known) return known;
    const places = flow.all.toSorted((a, b) => b.rank - a.rank);
    const effects = places.map(({ address }) => effectAt(this.program, address));
    const live = new Map(places.map((place) => [place, new Set<string>()]));
    for (let grown = true; grown; ) {
      grown = false;
      places.forEach((place, index) => {
        const [{ reads, replaces, isCall }, set] = [effects[index], live.get(place) as Set<string>];
        const after =
          place.successors.size === 0
            ? this.observed
            : [...place.successors].flatMap((next) => [...(live.get(next) ?? [])]);
        const before = set.size;
        const passed = isCall ? ['rdi', 'rsi', 'rdx', 'rcx', 'r8', 'r9', 'zmm0', 'zmm1'] : [];
        for (const name of [...reads, ...passed, ...after.filter((each) => !replaces.includes(each))]) set.add(name);
        grown ||= set.size > before;
      });
    }
    this.byFlow.set(flow, live);
    return live;
  }
}
