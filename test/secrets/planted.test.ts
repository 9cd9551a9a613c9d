// Random programs that keep their secrets by construction, and the same with one leak planted. The dependency analysis
// is asked by itself, since in a whole proof the sample runs would cover for a mistake in it.
import { describe, expect, it } from 'vitest';
import { Random } from '../../core/random.js';
import { parseSpec } from '../../dsl/index.js';
import { Attempt } from '../../prover/attempt.js';
import { analyse } from '../../prover/secrets/dependence/index.js';
import { PairSampling } from '../../prover/secrets/pairs/sampling.js';
import { stateProperty } from '../../runner/proof/claims.js';
import { secretClaimOf } from '../../runner/proof/secrets.js';
import { buildSubjects } from '../../runner/side/subject.js';
import { runOne } from '../support/spec.js';

const EFFORT = Number(process.env.ASMSPEC_EFFORT ?? 1);
const seeds = (count) => Array.from({ length: count * EFFORT }, (_, seed) => seed);
const PRECISIONS = [
  { bounds: false, relates: false },
  { bounds: true, relates: false },
  { bounds: true, relates: true },
];
/** `rdi` and `rsi` are the buffers, and `rdx` is the count. */
const TEST = {
  signature: 'void f(const uint64_t *key, uint64_t *work, uint64_t n, uint64_t x)',
  buffers: { key: 4, work: 4 },
  secret: ['key'],
};
const SECRET = ['rax', 'r8'];
const PUBLIC = ['rcx', 'r9'];
const START = ['mov rax, [rdi]', 'mov r8, [rdi+8]', 'mov r9, [rsi+24]'];

function harmless(random, labels, depth = 0) {
  const [s, t, p, q] = [SECRET, SECRET, PUBLIC, PUBLIC].map((names) => random.pick(names));
  const [op, label] = [random.pick(['add', 'sub', 'xor', 'and', 'or', 'imul']), `l${labels.next++}`];
  const inner = () => [...harmless(random, labels, depth + 1), ...harmless(random, labels, depth + 1)];
  const counter = `qword ptr [rsp-${104 + 8 * depth}]`;
  const kinds = [
    () => [`${op} ${s}, ${random.pick([t, p])}`],
    () => [`${op} ${p}, ${q}`, `add ${p}, rdx`],
    () => [`cmp ${s}, ${t}`, `cmovb ${s}, ${p}`],
    () => [`mov [rsp-8], ${s}`, `mov [rsp-16], ${p}`, `mov ${q}, [rsp-16]`, `add ${t}, [rsp-8]`],
    () => [`mov r10, ${p}`, 'and r10d, 3', `xor ${s}, [rdi+r10*8]`],
    () => [`mov r10, ${p}`, 'and r10d, 1', `mov [rsi+r10*8], ${s}`, `add ${q}, [rsi+16]`],
    () => [`test ${p}, 4`, `jz ${label}`, ...inner(), `${label}:`],
    () => [`mov ${counter}, rdx`, `${label}:`, ...inner(), `dec ${counter}`, `jg ${label}`],
  ];
  return random.pick(depth < 2 ? kinds : kinds.slice(0, -2))();
}

/** Each takes the secret in r11 somewhere, and brings it back. */
const DETOURS = [
  [],
  ['mov [rsp-24], r11', 'xor r11d, r11d', 'mov r11b, [rsp-24]'],
  ['mov r10, rdx', 'and r10d, 1', 'mov qword ptr [rsp-32], 0', 'mov [rsp+r10*8-40], r11', 'mov r11, [rsp-32]'],
  ['mov r10, rdx', 'and r10d, 1', 'mov [rsi+r10*8], r11', 'mov r11, [rsi+8]'],
  ['movq xmm3, r11', 'pshufd xmm4, xmm3, 0', 'pextrd r11d, xmm4, 2'],
  ['shr r11, 1', 'mov r11d, 0', 'adc r11d, 0'],
  ['push r11', 'mov r11d, 0', 'pop r11'],
  // It arrives in the third round.
  [
    'movq xmm5, r11',
    'pxor xmm6, xmm6',
    'pxor xmm7, xmm7',
    'mov r10, rdx',
    'late:',
    'movq r11, xmm7',
    'movdqa xmm7, xmm6',
    'movdqa xmm6, xmm5',
    'dec r10',
    'jg late',
  ],
];
const LEAKS = [
  ['test r11b, 1', 'jz planted', 'nop', 'planted:'],
  ['and r11d, 1', 'movzx r11d, byte ptr [rdi+r11]'],
  ['cvtsi2sd xmm0, r11d', 'sqrtsd xmm0, xmm0'],
];

function programs(seed) {
  const random = new Random(seed);
  const labels = { next: 0 };
  const parts = Array.from({ length: 5 }, () => harmless(random, labels));
  const leak = ['mov r11, [rdi+16]', ...DETOURS[seed % DETOURS.length], ...random.pick(LEAKS)];
  const text = (body) => [...START, ...body.flat(), 'ret'].join('\n');
  return { sound: text(parts), leaky: text(parts.toSpliced(random.below(6), 0, leak)) };
}

async function taskOf(asm) {
  const [test] = parseSpec(JSON.stringify({ tests: [{ name: 'test', ...TEST, asm }] }), 'test.spec.yaml').tests;
  const [check] = test.checks;
  const { value } = await buildSubjects([check.code], test);
  return secretClaimOf(stateProperty(value[0][0], [], check));
}

function outcomeOf({ claim, secrets }, precision) {
  return analyse(() => new Attempt(claim, Number.POSITIVE_INFINITY, { seed: 0 }), secrets, precision);
}

describe.each(seeds(8))('program %i', (seed) => {
  const { sound, leaky } = programs(seed);

  it('keeps its secrets', async () => {
    expect(outcomeOf(await taskOf(sound), PRECISIONS[0]), sound).toBe('holds');
  });

  it('raises an alarm at every precision once a leak is planted, and is refuted', async () => {
    const task = await taskOf(leaky);
    for (const precision of PRECISIONS) expect(outcomeOf(task, precision), leaky).toHaveProperty('reason');
    const { counterexample } = await runOne({ ...TEST, asm: leaky, assume: 'n < 8', sample: 600 });
    expect(counterexample?.leak.instruction.text, leaky).toMatch(/planted|movzx r11d|sqrtsd/);
  });
});

// Swapping a register for another may or may not make a leak. Runs decide which.
it.each(seeds(4))('no mutation of program %i that the analysis passes has a leak', async (seed) => {
  const random = new Random(seed);
  const { sound } = programs(seed);
  const places = [...sound.matchAll(/\b(rcx|r9)\b/g)];
  const { 0: name, index } = random.pick(places);
  const asm = sound.slice(0, index) + random.pick(SECRET) + sound.slice(index + name.length);
  const task = await taskOf(asm);
  const passes = [PRECISIONS[0], PRECISIONS[2]].some((precision) => outcomeOf(task, precision) === 'holds');
  const options = { seed, steps: 3000, deadline: Number.POSITIVE_INFINITY, engine: 'builtin' };
  const found = passes ? await new PairSampling(task, options).run(40, options.steps, options.deadline) : undefined;
  expect(found?.verdict, asm).toBeUndefined();
});
