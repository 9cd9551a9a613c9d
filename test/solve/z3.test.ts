import { spawnSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { init } from 'z3-solver';
import { decide } from '../../prover/solve/index.js';
import { IntegerProblem } from '../../prover/solve/integers/problem.js';
import { evaluate } from '../../prover/solve/z3/evaluate.js';
import { askZ3 } from '../../prover/solve/z3/session.js';
import { solveBitVectors, solveIntegers } from '../../prover/solve/z3/solve.js';
import { Terms } from '../../prover/terms/index.js';
import { EFFORT, REAL_WIDTHS, randomCase } from '../terms/expressions.js';
import { ARITHMETIC, score, smallQuestions } from './questions.js';

const within = (seconds) => ({ deadline: performance.now() + 1000 * seconds });
const open = (questions) =>
  [...questions].filter(({ conditions }) => conditions.every(({ known }) => known === undefined));

describe('the scripts for Z3', () => {
  it('over bit-vectors get the answer that trying every input does', async () => {
    const result = await score(open(smallQuestions(16)), (conditions) => solveBitVectors(conditions, within(60)));
    expect(result).toMatchObject({ falseProofs: [], spurious: 0, unknown: 0 });
    expect(Math.min(result.none, result.found)).toBeGreaterThan(3);
  });

  it('over bit-vectors give every term its value at real widths', async () => {
    for (let seed = 0; seed < 16 * EFFORT; seed++) {
      const { steps, runs } = randomCase(seed, REAL_WIDTHS[seed % REAL_WIDTHS.length], 40);
      const [{ model, values }] = runs;
      const inputs = [...model].map(([variable, value]) => variable.eq(value));
      const wrong = steps.map((step, index) => step.ne(values[index])).reduce((any, each) => any.or(each));
      expect((await solveBitVectors([...inputs, wrong], within(60))).kind, `seed ${seed}`).toBe('none');
    }
  });

  it('over integers are exact, unless a term is opaque', async () => {
    const isExact = ({ conditions }) => new IntegerProblem(conditions).atoms.every(({ kind }) => kind !== 'opaque');
    const questions = open(smallQuestions(40, ARITHMETIC)).filter(isExact);
    const result = await score(questions, (conditions) => solveIntegers(new IntegerProblem(conditions), within(60)));
    expect(result).toMatchObject({ falseProofs: [], spurious: 0, unknown: 0 });
    expect(Math.min(result.none, result.found)).toBeGreaterThan(3);
  });

  it('are emitted as standard SMT-LIB when a cheaper step decides', async () => {
    const x = new Terms().variable('1st input|', 8);
    const scripts = [];
    const query = { assumptions: [x.ult(100)], violation: x.udiv(3).ne(x.zext(16).mul(86).high(8)) };
    const decision = await decide(query, { ...within(60), seed: 1, emitSmt: (script) => scripts.push(script) });
    expect(decision).toEqual({ kind: 'none', step: 'integer search' });
    const reply = await askZ3(`(set-option :smtlib2_compliant true)${scripts[0]}`, within(60));
    expect(reply.text.replaceAll('success\n', '')).toBe('unsat\n');
  });
});

describe('Z3 itself', () => {
  const stillAnswers = async () =>
    expect(await askZ3('(check-sat)', within(60))).toEqual({ kind: 'output', text: 'sat\n' });

  it('gets a script intact, whatever is called while its thread starts', async () => {
    const { Z3, em } = await init();
    const context = Z3.mk_context(Z3.mk_config());
    try {
      for (let round = 0; round < 20; round++) {
        const reply = evaluate(em, context, '(echo "intact")'.repeat(40));
        Z3.global_param_set('verbose', '0');
        expect(await reply).toBe('intact\n'.repeat(40));
      }
    } finally {
      em.PThread.terminateAllThreads();
    }
  });

  it('is replaced when it ignores the deadline', async () => {
    await stillAnswers();
    // Z3 multiplies numerals without looking for interrupts, and this one has billions of digits.
    const squares = `(declare-const x Int)(assert (let ((a 3)) ${'(let ((a (* a a))) '.repeat(34)}(= x a)${')'.repeat(36)}`;
    expect(await askZ3(`${squares}(check-sat)`, within(0.3))).toEqual({ kind: 'stopped' });
    await stillAnswers();
  });

  it('has its memory capped', async () => {
    // Z3 keeps a table of every power of two up to the width, which would take 10 GB here.
    const wide = '(declare-const x (_ BitVec 400000))(assert (bvult x (bvneg (_ bv5 400000))))(check-sat)';
    const reply = await askZ3(wide, within(40));
    expect(process.memoryUsage().rss).toBeLessThan(1.7 * 2 ** 30);
    expect(JSON.stringify(reply)).toMatch(/memory/);
    await stillAnswers();
  });

  it('leaves a list of the steps tried when time runs out', async () => {
    const terms = new Terms();
    const [x, y] = [terms.variable('x', 64), terms.variable('y', 64)];
    const mixed = [...Array(8)].reduce((hash) => hash.mul(hash.xor(y).or(1)).xor(hash.lshr(29)).add(y), x);
    const violation = mixed.eq(0x243f6a8885a308d3n).and(mixed.mul(x).xor(y).eq(0x13198a2e03707344n));
    const decision = await decide({ assumptions: [], violation }, { ...within(5), seed: 1 });
    expect(decision).toMatchObject({ kind: 'unknown', tried: expect.arrayContaining(['random inputs', 'SAT']) });
    expect(decision.sampled).toBeGreaterThan(1000);
  });

  it('lets the command exit once it has answered', () => {
    const sides = ['mov eax, edi; add rax, rsi; xor edx, edx; div rcx', 'mov edx, edi; add rdx, rsi; sub rdx, rcx'];
    const assume = ['--assume', 'edi < rcx && rsi < rcx && rcx < 1 << 40 && edi + rsi >= rcx'];
    const command = ['dist/asmspec.cjs', 'equiv', ...sides, '--compare', 'rdx', ...assume, '--json'];
    const { status, stdout } = spawnSync(process.execPath, command, { encoding: 'utf8', timeout: 100_000 });
    expect([status, stdout]).toEqual([0, expect.stringContaining('Z3')]);
  });
});
