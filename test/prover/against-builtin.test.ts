import { expect, test } from 'vitest';
import { TRUE } from '../../core/bits/concrete.js';
import { Random } from '../../core/random.js';
import { SLOTS } from '../../core/slots.js';
import { Attempt } from '../../prover/attempt.js';
import { replay } from '../../prover/replay/replay.js';
import { traceMemory } from '../../prover/replay/trace-memory.js';
import { Unrolling } from '../../prover/symbolic/unroll.js';
import { options, programOf, read } from './support.js';

const PROGRAMS = Number(process.env.PROGRAMS ?? 16);
const INPUTS = 12;
const CONDITIONS = 'e ne b ae l ge le g s be'.split(' ');
const DATA = { byte: ['al', 'cl', 'dl'], word: ['ax', 'cx', 'dx'], dword: ['eax', 'ecx', 'edx'] };

/** Code with nested branches, short loops, calls, jump tables, and loads and stores of every kind of address. */
function randomProgram(random, mode) {
  const [di, si, sp, bx, bp, cx] = 'di si sp bx bp cx'.split(' ').map((name) => (mode === 64 ? 'r' : 'e') + name);
  const [functions, tables] = [[], []];
  let labels = 0;
  const data = () => random.pick(DATA.dword);
  const compare = () => `cmp ${random.pick(DATA.byte)}, ${random.pick([...DATA.byte, random.below(128)])}`;
  const index = (mask) => `mov ebx, ${data()}\nand ebx, ${mask}`;
  const address = () =>
    random.pick([
      () => ['', `${random.pick([di, si])}+${random.below(6)}`],
      () => ['', `${sp}+${random.pick([-72, 24]) + random.below(12)}`],
      () => [index(3), `${random.pick([di, si])}+${bx}*${random.pick([1, 4])}`],
      () => [index(7), `${sp}+${bx}*${random.pick([1, 2, 4])}-80`],
      () => [index(3), `table+${bx}*${random.pick([1, 4])}`],
      () => [`lea ${bx}, [${sp}-70]\n${compare()}\ncmov${random.pick(CONDITIONS)} ${bx}, ${di}`, bx],
      () => [`lea ${bx}, [${sp}-68]\nmov [${si}+32], ${bx}\nmov ${bx}, [${si}+32]`, bx],
    ])();
  const access = () => {
    const [size, [before, at]] = [random.pick(Object.keys(DATA)), address()];
    const operands = [`${size} ptr [${at}]`, random.pick(DATA[size])];
    return `${before}\n${random.pick(['mov', 'mov', 'add', 'xor', 'xchg'])} ${random.below(2) ? operands : operands.reverse()}`;
  };
  const block = (depth) => Array.from({ length: 1 + random.below(3) }, () => statement(depth - 1)).join('\n');
  const statement = (depth) => {
    const [a, b, c] = [0, 1, 2].map(() => `label${labels++}`);
    const jump = (target) => `${compare()}\nj${random.pick(CONDITIONS)} ${target}`;
    const simple = [
      access,
      access,
      access,
      () => `${random.pick(['add', 'sub', 'xor', 'imul'])} ${data()}, ${data()}`,
      () => `rol ${data()}, ${1 + random.below(31)}`,
      () => `mov ebx, ${data()}\nand ebx, 15\nxor edx, edx\ndiv ebx`,
      () => `and ${cx}, 3\npush ${di}\npush ${si}\nrep movsb\npop ${si}\npop ${di}`,
    ];
    const nested = [
      () => `${jump(a)}\n${block(depth)}\n${a}:`,
      () => `${jump(a)}\n${block(depth)}\njmp ${b}\n${a}:\n${block(depth)}\n${b}:`,
      () => `${jump(a)}\n${block(depth)}\n${jump(b)}\n${a}:\n${block(depth)}\n${b}:`,
      () =>
        `push ${bp}\nmov ebp, ${data()}\nand ebp, 1\n${a}:\n${block(depth)}\n${jump(b)}\ndec ebp\njns ${a}\n${b}:\npop ${bp}`,
      () => {
        functions.push(`${a}:\n${block(depth)}\n${jump(b)}\nret\n${b}:\n${block(depth)}\nret`);
        return `sub ${sp}, 48\ncall ${a}\nadd ${sp}, 48`;
      },
      () => {
        tables.push(`${c}: ${mode === 64 ? '.quad' : '.long'} ${a}, ${b}`);
        return `${index(1)}\njmp [${c}+${bx}*${mode / 8}]\n${a}:\n${block(depth)}\n${b}:`;
      },
    ];
    return random.pick(depth > 0 && random.below(2) ? nested : simple)();
  };
  const body = [statement(1), statement(2), statement(2), statement(0)];
  const table = `table: .byte ${Array.from({ length: 16 }, () => random.below(256))}`;
  return [`sub ${sp}, 48`, ...body, `add ${sp}, 48`, 'ret', ...functions, '.data', ...tables, table].join('\n');
}

function observe({ end }, program) {
  const table = program.symbols.get('table');
  const bases = [
    ...['di', 'si'].map((name) => [read(end, (program.mode === 64 ? 'r' : 'e') + name).zext(64), 0, 20]),
    [read(end, program.mode === 64 ? 'rsp' : 'esp').zext(64), -144, 144],
    [end.placed?.(table) ?? TRUE.zext(64).like(table), 0, 16],
  ];
  const words = bases.flatMap(([base, first, size]) =>
    Array.from({ length: size / 4 }, (_, i) => end.load(base.add(first + 4 * i), 4)),
  );
  return [...SLOTS.map((slot) => end.get(slot)), ...SLOTS.map((slot) => end.leftUndefined(slot)), ...words];
}

test.each([64, 32])('terms evaluate to what the built-in engine computes, in %i-bit mode', async (mode) => {
  const counts = { finished: 0, faulted: 0 };
  for (let seed = 0; seed < PROGRAMS; seed++) {
    const text = randomProgram(new Random(seed + mode * 1e6), mode);
    const program = await programOf(text, mode);
    let observed = [];
    const claim = {
      sides: [{ program, prepare() {} }],
      args: [],
      assume: () => TRUE,
      conditions([execution]) {
        observed = observe(execution, program);
        return [];
      },
    };
    const attempt = new Attempt(claim, Infinity, { seed });
    const { violation, settled } = attempt.run((machine) => new Unrolling(machine, 4, Infinity));
    const { oracle, footprint, terms } = attempt.world;
    const symbolic = observed.map((bits) => terms.of(bits));
    for (let round = 0; round < INPUTS; round++) {
      const sample = oracle.draw();
      const predicted = symbolic.map((term) => sample.value(term));
      if (!oracle.admits(sample) || !footprint.touches.every((each) => sample.holds(footprint.runnable(each))))
        continue;
      const [ends, faults] = [sample.holds(settled), sample.holds(violation)];
      const { input } = traceMemory(claim, attempt.inputOf(sample), options());
      const { kind } = await replay(claim, input, options());
      expect({ ends, faults }, text).toEqual({ ends: true, faults: kind === 'differs' });
      counts[faults ? 'faulted' : 'finished']++;
      if (faults) continue;
      const defined = predicted.map((value, i) => value & ~observed[i].unknown);
      expect(defined, text).toEqual(observed.map(({ value }) => value));
    }
  }
  expect(counts.finished).toBeGreaterThan((PROGRAMS * INPUTS) / 3);
  expect(counts.faulted).toBeGreaterThan(0);
});
