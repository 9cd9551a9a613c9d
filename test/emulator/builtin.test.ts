import { describe, expect, it } from 'vitest';
import { assemble } from '../../assembler/index.js';
import { STACK } from '../../core/layout.js';
import { RAX, YMMS } from '../../core/slots.js';
import { wholeFile } from '../../core/source.js';
import { runBuiltin } from '../../emulator/engines/builtin/index.js';
import { MachineState } from '../../emulator/machine-state.js';

async function runOf(text, steps = 1e6) {
  const source = wholeFile(text, 'test.s');
  const [{ value: program, diagnostics }] = await assemble([
    { body: { kind: 'asm', source }, at: { file: 'test.s', line: 1 } },
  ]);
  expect(diagnostics).toEqual([]);
  return { program, start: MachineState.atEntry(program), steps, deadline: Number.POSITIVE_INFINITY };
}

function summary({ ending, steps, state }) {
  const bits = ({ value, unknown }) => [value, unknown];
  const frame = bits(state.memory.read(STACK[64].pointer - 256n, 256));
  return { ending, steps, values: state.values.map(bits), masks: state.undefinedMasks.map(bits), frame };
}

const loop = (body) => `mov r15d, 1000; mov eax, 7; again: ${body}; dec r15d; jnz again`;

describe('compiled blocks', () => {
  it.each([
    ['arithmetic and carries', loop('imul rax, rax, 77; add rdx, rax; adc rbx, rdx; sbb esi, ebx; rol rax, 9')],
    ['partial registers', loop('add ah, dl; inc dx; movsx ecx, ah; xchg cl, dh')],
    ['flags that a zero count keeps', loop('mov ecx, r15d; and ecx, 3; rcl eax, cl; shl edx, cl; adc edx, 1')],
    ['undefined registers', loop('mov ecx, r15d; and ecx, 1; or rbx, -1; bsf ebx, ecx; add rdx, rbx; xor esi, esi')],
    ['undefined memory', loop('imul eax, eax; setz byte ptr [rsp-8]; movzx ecx, byte ptr [rsp-8]; and ecx, 2')],
    ['a store, then a fault', loop('inc qword ptr [rsp-8]; lea ecx, [r15-300]; xor edx, edx; div ecx')],
    ['a walk off the stack', 'mov rdi, rsp; again: inc qword ptr [rsp-8]; add rdi, 64; mov [rdi], edi; jmp again'],
    ['a load across pages', loop('add rax, [rsp+4]; mov [rsp+10], rax')],
    ['calls', `${loop('call twice')}; ret; twice: lea eax, [rax+rax+1]; ret`],
    ['repeated strings', 'lea rdi, [rsp-2000]; mov ecx, 1990; mov al, 5; rep stosb'],
    ['vectors and floats', loop('cvtsi2ss xmm1, r15d; addss xmm0, xmm1; vpaddw ymm2, ymm2, ymm0; rcpss xmm3, xmm1')],
    ['a branch on an undefined flag', loop('cmp r15d, 200; setb cl; add cl, cl; shl eax, cl; jo again')],
  ])('end as the interpreter does: %s', async (_, text) => {
    const run = await runOf(text);
    const interpreted = runBuiltin(run, { watch: () => ({}) });
    expect(interpreted.steps).toBeGreaterThan(1000);
    expect(summary(runBuiltin(run))).toEqual(summary(interpreted));
  });

  it('run on below the upper halves that a helper leaves undefined', async () => {
    const body =
      'lea rdi, [rsp-64]; call strlen; add rbx, rax; movd xmm3, ebx; paddd xmm3, xmm3; movd [rsp-64], xmm3; inc ebx';
    const run = await runOf(`${loop(body)}; ret`);
    const compiled = runBuiltin(run);
    expect(summary(compiled)).toEqual(summary(runBuiltin(run, { watch: () => ({}) })));
    expect(compiled.state.get(YMMS[3]).unknown).toBe(((1n << 128n) - 1n) << 128n);
    expect(compiled.compiledSteps).toBeGreaterThan(0.7 * compiled.steps);
  });

  it('see code that is rewritten while it is hot', async () => {
    const text =
      'mov ecx, 1000; again: patch: add eax, 1; cmp ecx, 501; jne next; mov byte ptr [rip+patch+2], 3; next: loop again';
    expect(runBuiltin(await runOf(text)).state.get(RAX).known).toBe(500n + 3n * 500n);
  });

  it('stop at exactly the step limit', async () => {
    const { ending, state } = runBuiltin(await runOf('again: inc eax; inc eax; jmp again', 3001));
    expect([ending.kind, state.get(RAX).known]).toEqual(['out-of-steps', 2001n]);
  });
});

describe('a run', () => {
  it('may use all of its steps', async () => {
    expect(runBuiltin(await runOf('nop; nop', 2)).ending.kind).toBe('halt');
    expect(runBuiltin(await runOf('nop; nop; nop', 2)).ending.kind).toBe('out-of-steps');
  });

  it('gives up at its deadline', async () => {
    const run = await runOf('again: jmp again', 1e15);
    expect(runBuiltin({ ...run, deadline: 0 }).ending.kind).toBe('out-of-time');
  });

  it('leaves its starting state alone', async () => {
    const run = await runOf('inc eax; push rax');
    runBuiltin(run);
    expect([run.start.get(RAX).known, run.start.memory.read(STACK[64].pointer - 8n, 8).known]).toEqual([0n, 0n]);
  });
});
