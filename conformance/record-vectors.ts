// Writes a spec of what this CPU makes of each instruction past x86-64-v3, for hosts that cannot run them themselves.
import { writeFileSync } from 'node:fs';
import { hex } from '../core/bytes.js';
import { disassemble } from '../core/disassemble.js';
import { assignRegister, REGISTERS, type Register, readRegister } from '../core/registers.js';
import { RSP } from '../core/slots.js';
import { runBuiltin } from '../emulator/engines/builtin/index.js';
import { missingFeatures, runNative } from '../emulator/engines/native/index.js';
import { BASIC_FEATURES } from '../emulator/features.js';
import type { Form } from '../emulator/forms.js';
import type { Instruction, MemoryOperand } from '../emulator/instruction.js';
import { MachineState } from '../emulator/machine-state.js';
import { type Case, casesOf } from './cases.js';
import { Dice } from './dice.js';
import { hostModel } from './exceptions.js';
import { claimedForms } from './forms.js';
import { Stage } from './operands.js';
import { DATA, DATA_SIZE } from './world.js';

const FILE = 'test/fixtures/extensions/recorded.yaml';
/** These do many different things, by their immediate or by the kind of number. */
const INTRICATE = /ternlog|fixup|range|reduce|getmant|scalef|rndscale|fpclass|sha1rnds4/;
/** Where the lanes of a gather or a scatter lie, around the address for an index of zero. */
const INDEXED = { before: 64n, size: 560 };

const named = (name: string): Register => REGISTERS.get(name) as Register;

/** The target is whole, so that what lies above the result shows. */
function registersOf({ mnemonic, operands, evex }: Instruction): Register[] {
  const inOperands = operands.flatMap((operand, i) => {
    if (operand.kind === 'memory') return [operand.base, operand.index];
    if (operand.kind === 'vector' && i === 0) return named(`zmm${operand.index}`);
    return 'slot' in operand ? [named(operand.kind === 'gpr' ? operand.slot.name : operand.name)] : [];
  });
  const implied = mnemonic === 'sha256rnds2' ? named('xmm0') : undefined;
  const all = [...inOperands, evex?.mask, implied, named('mxcsr')].filter((register) => register !== undefined);
  const sameOrWider = (a: Register, b: Register): boolean =>
    a.kind === b.kind && a.index === b.index && a.width >= b.width;
  return all
    .sort((a, b) => b.width - a.width)
    .filter((register, i) => all.findIndex((other) => sameOrWider(other, register)) === i);
}

function resultsOf({ mnemonic, operands: [target], evex }: Instruction, registers: readonly Register[]): Register[] {
  if (/^k(or)?test|comis/.test(mnemonic)) return ['zf', 'pf', 'cf', 'mxcsr'].map(named);
  if (target.kind === 'mask' && /intersect/.test(mnemonic)) return [0, 1].map((odd) => named(`k${target.index ^ odd}`));
  const isTarget = (register: Register): boolean => register.kind === target.kind && register.index === target.index;
  return registers.filter((register) => isTarget(register) || register.name === 'mxcsr' || register === evex?.mask);
}

function regionOf({ run }: Case, memory: MemoryOperand): { address: bigint; size: number } {
  const address = new Stage(new Dice(0), 64, run.start).addressOf(memory);
  return memory.index?.kind === 'vector'
    ? { address: address - INDEXED.before, size: INDEXED.size }
    : { address, size: memory.width / 8 };
}

/** A test, unless the case faults, needs more than its operands, or has a result that is not the same on every CPU. */
async function record(tried: Case): Promise<string | undefined> {
  const {
    run,
    instructions: [instruction],
  } = tried;
  const { address, length, operands, evex } = instruction;
  const registers = registersOf(instruction);
  const memory = operands.find((operand) => operand.kind === 'memory');
  const region = memory && regionOf(tried, memory);
  if (registers.some((register) => 'slot' in register && register.slot === RSP)) return undefined;
  if (evex?.mask && run.start.get(evex.mask.slot).bit(0).known === 0n) return undefined;
  if (region && (region.address < DATA || region.address > DATA + BigInt(DATA_SIZE - region.size))) return undefined;

  const start = MachineState.atEntry(run.program);
  for (const register of registers) assignRegister(start, register, readRegister(run.start, register));
  if (region) start.memory.writeBytes(region.address, run.start.memory.readBytes(region.address, region.size));
  const [cpu] = await runNative([{ ...run, start }]);
  const model = runBuiltin({ ...run, start });
  if ('refused' in cpu || cpu.ending.kind !== 'halt' || model.ending.kind !== 'halt' || model.approximated)
    return undefined;
  if (model.state.values.some(({ unknown }) => unknown !== 0n)) return undefined;

  const bytesAt = (state: MachineState, at: bigint, size: number): string =>
    Buffer.from(state.memory.readBytes(at, size)).toString('hex');
  const spell = (state: MachineState, list: readonly Register[], withMemory: boolean): string => {
    const entries = list.map((register) => `${register.name}: ${hex(readRegister(state, register).known as bigint)}`);
    if (region && withMemory)
      entries.push(`mem: { ${hex(region.address)}: { bytes: "${bytesAt(state, region.address, region.size)}" } }`);
    return `{ ${entries.join(', ')} }`;
  };
  return `  - name: "${disassemble(start.memory.readBytes(address, length), address, 64).text}"
    bytes: "${bytesAt(start, address, length)}"
    given: ${spell(start, registers, true)}
    expect: ${spell(cpu.state, resultsOf(instruction, registers), operands[0] === memory)}`;
}

async function vectorsOf(mnemonic: string, forms: readonly Form[]): Promise<string[]> {
  const dice = Dice.for(1, mnemonic);
  const wanted = INTRICATE.test(mnemonic) ? 5 : forms.length > 3 ? 2 : 1;
  const tests: string[] = [];
  for (let seed = 0; seed < 100 && tests.length < wanted; seed++) {
    const [cases] = casesOf(dice.pick(forms), { mode: 64, count: 8, seed, forUnicorn: false });
    const tried = dice.pick(cases);
    const test = tried.instructions[0].mnemonic === mnemonic && (await record(tried));
    if (test) tests.push(test);
  }
  return tests;
}

const forms = claimedForms(64).filter(({ features }) => features.some((feature) => !BASIC_FEATURES.has(feature)));
const missing = new Set(forms.flatMap(({ features }) => missingFeatures(features)));
if (missing.size > 0) throw new Error(`this CPU lacks ${[...missing].join(', ')}`);
const lines = [
  `# Written by conformance/record-vectors.ts. Each expected value was read from an ${hostModel()}.`,
  'tests:',
];
for (const mnemonic of new Set(forms.map((form) => form.mnemonic))) {
  lines.push(
    ...(await vectorsOf(
      mnemonic,
      forms.filter((form) => form.mnemonic === mnemonic),
    )),
  );
}
writeFileSync(FILE, `${lines.join('\n')}\n`);
