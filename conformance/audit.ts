// Matching the CPU on every defined bit means little unless the right bits are defined. This checks which are.
import { iced } from '../core/iced.js';
import { readRegister } from '../core/registers.js';
import * as slots from '../core/slots.js';
import type { Form } from '../emulator/forms.js';
import type { Instruction } from '../emulator/instruction.js';
import type { MachineState } from '../emulator/machine-state.js';
import type { Outcome } from '../emulator/run.js';
import { type Place, undefinedFlags, undefinedResultsOf } from '../emulator/undefined-results.js';
import type { Case } from './cases.js';

const CONDITION_CODES = { c0: 8n, c1: 9n, c2: 10n, c3: 14n } as const;
const ALL_CODES = 0x4700n;
const MEANT_TO_STOP = /^(ud[012]|int[13]?|hlt|syscall|sysenter)$/;
/** Its address has 16 bits, and nothing is mapped that low. */
const OUT_OF_REACH = 'Clzerow';
/** With fewer cases than this, chance alone can make a form look idle. */
const ENOUGH_CASES = 50;

function undefinedPlaces(state: MachineState): Place[] {
  const places = new Set<Place>();
  for (const slot of slots.SLOTS) {
    const { unknown } = state.get(slot);
    if (unknown === 0n) continue;
    if (slot === slots.FSW) {
      for (const [name, bit] of Object.entries(CONDITION_CODES)) if ((unknown >> bit) & 1n) places.add(name as Place);
      if ((unknown & ~ALL_CODES) !== 0n) places.add('fsw');
    } else if (slot.width === 1) places.add(slot.name as Place);
    else if (slots.GPRS.includes(slot)) places.add('general');
    else if (slots.YMMS.includes(slot) || slots.isAvx512Slot(slot)) places.add('vector');
    else places.add(slots.STS.includes(slot) || slot === slots.X87_IN_USE ? 'x87' : 'control');
  }
  for (const page of state.memory.pages.values()) if (page.unknown?.some((mask) => mask !== 0)) places.add('memory');
  return [...places];
}

function flagsByIced({ run: { program, start }, instructions: [{ address, length }] }: Case): Place[] {
  const decoder = new (iced().Decoder)(program.mode, start.memory.readBytes(address, length), 0);
  const raw = decoder.decode();
  const flags = undefinedFlags(raw);
  raw.free();
  decoder.free();
  return flags;
}

/** iced-x86 cannot know a count in `cl`, nor does it compare a count with the width. These are the manual's rules. */
function flagsByCount({ mnemonic, operands }: Instruction, start: MachineState): Place[] | undefined {
  if (!/^(shl|sal|shr|sar|ro[lr]|rc[lr]|sh[lr]d)$/.test(mnemonic)) return undefined;
  const [{ width }] = operands;
  const amount = operands[operands.length - 1];
  const value = amount.kind === 'immediate' ? amount.value : amount.kind === 'gpr' && readRegister(start, amount).known;
  const count = Number(value) & (width === 64 ? 63 : 31);
  if (count === 0) return [];
  const flags: Place[] = count === 1 ? [] : ['of'];
  if (mnemonic.startsWith('r')) return flags;
  if (mnemonic.endsWith('d')) return count > width ? ['cf', 'pf', 'af', 'zf', 'sf', 'of'] : [...flags, 'af'];
  return mnemonic !== 'sar' && count >= width ? [...flags, 'af', 'cf'] : [...flags, 'af'];
}

/** Looks at what the built-in engine made of each case of one form. */
export class Audit {
  private readonly problems = new Map<string, Case | undefined>();
  private readonly listed: ReturnType<typeof undefinedResultsOf>;
  private cases = 0;
  private completed = 0;
  private withDefinedResult = 0;

  constructor(private readonly form: Form) {
    this.listed = undefinedResultsOf(form);
  }

  see(tried: Case, { ending, state }: Outcome): void {
    const [instruction] = tried.instructions;
    this.cases++;
    if (ending.address === instruction.address) return;
    this.completed++;
    const byCount = flagsByCount(instruction, tried.run.start);
    const expected = byCount ?? flagsByIced(tried);
    const actual = undefinedPlaces(state);
    const beyond = actual.filter((place) => !expected.includes(place));
    const isListed = (place: Place): boolean =>
      !(byCount && place in slots.FLAGS) && this.listed.some(({ places }) => places.includes(place));
    for (const place of beyond)
      if (!isListed(place)) this.note(`leaves ${place} undefined, which is not listed`, tried);
    for (const place of expected)
      if (!actual.includes(place)) this.note(`gives ${place} a value, but it is undefined`, tried);
    const isExcused = (place: Place): boolean =>
      this.listed.some(({ places, always }) => always && places.includes(place));
    if (beyond.every(isExcused)) this.withDefinedResult++;
  }

  /** Each problem, with a case that shows it. */
  findings(): [string, Case | undefined][] {
    const { form, cases, completed, withDefinedResult } = this;
    if (cases >= ENOUGH_CASES && !form.privileged && !MEANT_TO_STOP.test(form.mnemonic) && form.form !== OUT_OF_REACH) {
      if (completed < cases / 10) this.note(`faults in ${cases - completed} of ${cases} cases`);
      else if (withDefinedResult < completed / 4)
        this.note(`has a defined result in only ${withDefinedResult} of ${completed} cases`);
    }
    return [...this.problems];
  }

  private note(problem: string, tried?: Case): void {
    if (!this.problems.has(problem)) this.problems.set(problem, tried);
  }
}
