import { assemble } from '../assembler/index.js';
import { PAGE_SIZE, STACK } from '../core/layout.js';
import type { Program } from '../core/program.js';
import { wholeFile } from '../core/source.js';
import { runBuiltin } from '../emulator/engines/builtin/index.js';
import { check, loadUnicorn, type Pointer, type Unicorn } from '../emulator/engines/unicorn/library.js';
import { MachineState } from '../emulator/machine-state.js';
import { fastest, type Measurement } from './measure.js';

const ROUNDS = 20_000_000;
const UNIT = 'nanoseconds an instruction';
const [X86, MODE_64, ANY_ACCESS, RSP_ID] = [4, 8, 7, 44];

const VECTORS = 'mov eax, 0x3f8ccccd; movd xmm1, eax; pshufd xmm1, xmm1, 0; movaps xmm2, xmm1; movaps xmm3, xmm1';
const LOOPS: Readonly<Record<string, string>> = {
  'an integer loop': 'add rax, rcx; rol rax, 7; xor rdx, rax',
  'a loop with memory, a multiply and a branch':
    'mov [rsp-8], rax; imul rax, [rsp-8], 77; add rax, rcx; adc rdx, rax; test cl, 1; jz even; inc ebx; even:',
  'an SSE integer loop': 'paddd xmm0, xmm1; pxor xmm2, xmm0; pshufd xmm4, xmm2, 0x1b; psrld xmm2, 3; paddw xmm3, xmm4',
  'an SSE integer loop with memory, saturation and a byte shuffle':
    'movdqu xmm4, [rsp-24]; paddd xmm0, xmm1; pxor xmm2, xmm0; pshufb xmm4, xmm2; paddsw xmm4, xmm0; psrld xmm2, 3; movdqu [rsp-24], xmm4',
  'an SSE float loop': 'movaps xmm4, xmm2; mulps xmm4, xmm1; addps xmm0, xmm4; subps xmm3, xmm1',
  'a scalar float loop': 'cvtsi2sd xmm4, ecx; mulsd xmm4, xmm1; addsd xmm0, xmm4',
};

async function programOf(body: string): Promise<Program> {
  const source = wholeFile(`${VECTORS}; mov ecx, ${ROUNDS}; again: ${body}; dec ecx; jnz again`, 'loop');
  const [{ value }] = await assemble([{ body: { kind: 'asm', source }, at: { file: 'loop', line: 1 } }]);
  return value as Program;
}

/** With no hook and no count, which is the fastest that it goes. */
function runOnBareUnicorn(unicorn: Unicorn, { entry, segments: [{ address, bytes }], code }: Program): void {
  const opened: [Pointer] = [0n];
  check(unicorn.open(X86, MODE_64, opened), 'starting');
  const [engine] = opened;
  const { start, end, pointer } = STACK[64];
  check(unicorn.map(engine, start, end - start, ANY_ACCESS), 'mapping the stack');
  check(unicorn.map(engine, address, BigInt(PAGE_SIZE), ANY_ACCESS), 'mapping the code');
  check(unicorn.write(engine, address, bytes, bytes.length), 'writing the code');
  check(unicorn.writeRegister(engine, RSP_ID, BigUint64Array.of(pointer)), 'setting rsp');
  check(unicorn.start(engine, entry, code[0].end - 1n, 0, 0), 'running');
  unicorn.close(engine);
}

export async function benchEngines(): Promise<Measurement[]> {
  const unicorn = loadUnicorn();
  if (typeof unicorn === 'string') return [];
  const measurements: Measurement[] = [];
  for (const [loop, body] of Object.entries(LOOPS)) {
    const program = await programOf(body);
    const run = {
      program,
      start: MachineState.atEntry(program),
      steps: 100 * ROUNDS,
      deadline: Number.POSITIVE_INFINITY,
    };
    const { steps } = runBuiltin(run);
    const timeOf = async (work: () => unknown): Promise<number> => (1e6 * (await fastest(2, work))) / steps;
    measurements.push({
      name: `builtin on ${loop}`,
      unit: UNIT,
      ours: await timeOf(() => runBuiltin(run)),
      baseline: {
        name: 'Unicorn with no hook and no count',
        value: await timeOf(() => runOnBareUnicorn(unicorn, program)),
      },
      target: { atMost: 3 },
    });
  }
  return measurements;
}
