import { describe, expect, it } from 'vitest';
import { Concrete } from '../../core/bits/concrete.js';
import { DEFAULT_ORIGIN, STACK } from '../../core/layout.js';
import { RAX, RSP } from '../../core/slots.js';
import { runBuiltin } from '../../emulator/engines/builtin/index.js';
import { unicornProblem } from '../../emulator/engines/unicorn/index.js';
import { execute } from '../../emulator/execute.js';
import { MachineState } from '../../emulator/machine-state.js';
import { describeEnding } from '../../runner/explain/ending.js';
import { runOf } from '../native/support.js';
import { needs, needsNativeHost } from '../support/needs.js';

const DATA = 0x2_0000n;
const hasUnicorn = needs('libunicorn', !unicornProblem());
const ENGINES = ['builtin', 'auto', ...(needsNativeHost() ? ['native', 'all'] : [])];
/** `again: mov [rdi], eax; inc rdi; jmp again`, and the same with a load. */
const [STORES, LOADS] = ['8907 48ffc7 ebf9', '8b07 48ffc7 ebf9'];

function overData(code, rdi = DATA) {
  const run = runOf(code, { rdi });
  run.start.memory.map(DATA, 0x8000);
  return run;
}

function withConstants(run, start, end) {
  const sections = [{ start, end, writable: false, alignment: 1 }];
  run.program.linkage = { sections, references: [], placement: 'origin' };
  return run;
}

describe('read-only memory', () => {
  it.each(ENGINES)('faults at the first byte that a store reaches, under %s', async (engine) => {
    const run = withConstants(overData(STORES), DATA + 0x7001n, DATA + 0x7002n);
    const { outcome } = await execute(run, engine);
    expect(outcome.ending).toMatchObject({ kind: 'fault', fault: 'PF', accessed: DATA + 0x7001n });
    expect(describeEnding(outcome.ending, run.program)).toMatch(/0x27001 is read-only/);
  });

  it('can be read, and leaves its neighbours writable', () => {
    const run = withConstants(overData('8b07 894704 8947fc', DATA + 4n), DATA + 4n, DATA + 8n);
    expect(runBuiltin(run).ending.kind).toBe('halt');
  });
});

describe('a guard', () => {
  const halves = [
    { start: DATA + 0x4002n, end: DATA + 0x7005n },
    { start: DATA, end: DATA + 0x4002n },
  ];

  it.each([
    ['read', LOADS, { readable: halves, writable: [] }],
    ['write', STORES, { readable: [], writable: halves }],
  ])('ends a run at the first %s with a byte outside', (access, code, guard) => {
    const { ending } = runBuiltin({ ...overData(code), guard });
    expect(ending).toEqual({ kind: 'breach', access, accessed: DATA + 0x7002n, size: 4, address: DEFAULT_ORIGIN });
  });

  it('does not let readable bytes be written', () => {
    const { ending } = runBuiltin({ ...overData(STORES), guard: { readable: halves, writable: [] } });
    expect(ending).toMatchObject({ kind: 'breach', access: 'write', accessed: DATA });
  });
});

it.runIf(needsNativeHost())(
  'memory that began undefined is defined once a long loop has written it, on the CPU too',
  async () => {
    // mov ecx, 8192; rep stosb
    const run = overData('b900200000 f3aa');
    run.start.memory.write(DATA + 8000n, new Concrete(8, 0n, 0xffn));
    expect((await execute(run, 'native')).outcome.state.memory.read(DATA + 8000n, 1).known).toBe(0n);
  },
);

describe('another stack and return address', () => {
  it.each(['builtin', ...(hasUnicorn ? ['unicorn'] : [])])('are used by %s', async (engine) => {
    for (const call of [{ stackPointer: 0x5000_1238n, returnAddress: 0x1234_5fffn }, {}]) {
      // push qword ptr [rsp]; pop rax; ret
      const run = runOf('ff3424 58 c3');
      const { outcome } = await execute({ ...run, start: MachineState.atEntry(run.program, call) }, engine);
      const address = call.returnAddress ?? run.start.returnAddress;
      expect(outcome.ending).toEqual({ kind: 'return', address });
      expect(outcome.state.get(RAX).known).toBe(address);
      expect(outcome.state.get(RSP).known).toBe(call.stackPointer ?? STACK[64].pointer);
    }
  });
});

describe('a REX prefix that has no use', () => {
  it.each(['409e', '409f', 'f34190', '44c6c001', '4cc7c001000000'])('is ignored: %s', async (code) => {
    const { outcome, refused } = await execute(runOf(code, { rax: 0xff00, r8: 5 }), 'all');
    expect([refused, outcome?.ending.kind]).toEqual([undefined, 'halt']);
  });
});

describe('an operand-size prefix on a branch', () => {
  it.each(['66eb00', '667500', '66e900000000', '66e800000000', '66c3', '66e300', '66e200', '6640eb00'])(
    'is ignored, as Intel has it: %s',
    async (code) => {
      const { outcome, refused } = await execute(runOf(code), 'all');
      expect([refused, outcome?.ending.kind]).toEqual([undefined, code === '66c3' ? 'return' : 'halt']);
    },
  );
});
