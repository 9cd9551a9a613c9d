import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { updateFile } from '../../runner/update/index.js';
import { failing, project, spec } from './support.js';

/** `«old|new»` marks what the update should change. */
async function check(marked, options = {}) {
  const version = (pick) => `tests:\n${marked.replace(/«([^|»]*)\|([^»]*)»/g, pick)}\n`;
  const { path, read } = project({ 'a.yaml': version('$1') });
  const { notes } = await updateFile(path('a.yaml'), 0, options);
  expect(read('a.yaml')).toBe(version('$2'));
  expect((await updateFile(path('a.yaml'), 0, options)).updated).toBe(0);
  return notes.map(({ message }) => message);
}

describe('--update', () => {
  test.each([
    '- asm: not eax  # why\n  given: { eax: -2 }  # how«|\n  expect: { rax: 1 }»\n\n# the end',
    '- asm: |\n    stc«|\n  expect: { cf: 1 }»\n\n- { asm: clc«|, expect: { cf: 0 }» }',
    '- asm: stc\n  expect:«| { cf: 1 }»   # kept\n- asm: stc\n  expect: {«| cf: 1 »}',
    '- asm: dec eax\n  expect:\n    eax:«| 0xffffffff»  # kept\n    AL: «-5|-1»\n    ax: «0x00AB|0xFFFF»\n    sf: «false|true»',
    '- asm: dec eax\n  expect: { ax:« | 0xffff», al«|: 0xff», ah: «~|0xff», ebx: unchanged, rax: «unchanged|0xffffffff» }',
    '- asm: imul eax, eax\n  expect: { zf: «0|undefined», cf: «undefined|0» }',
    '- asm: addps xmm0, xmm0\n  given: { xmm0: { f32: [1, 0.25] } }\n  expect:\n    xmm0:\n      f32:\n      - 2.00 # right\n      - «5|0.5» # wrong',
    '- asm: not dword ptr [rdi]\n  given: { rdi: 4096, mem: { rdi: { i32: [1, 2] } } }«|\n  expect: { mem: { rdi: { i32: [-2, 2] } } }»',
    '- asm: not dword ptr [rdi]\n  buffers: { rdi: { count: 2, type: i32 } }\n  given: { rdi: [1, 2] }«|\n  expect: { rdi: [-2, 2] }»',
    '- { asm: "inc byte ptr [rdi]", buffers: { rdi: 2 }, expect: { rdi: [«0x00|0x01», 0] } }\n- { asm: nop, buffers: { rdi: 2 } }',
    '- { asm: nop, buffers: { rdi: 2 }, expect: { rdi: «[1]|[0, 0]» } }',
    '- asm: lea eax, [rdi+0x101]\n  signature: "struct s { char x, v[2]; }; struct s f(struct s a)"\n  expect: { return: { x: «7|1», v: [«7|1», 0] } }',
    '- { asm: fld1«|, expect: { st0: 1.0 }» }',
    '- { signature: int f(int a), asm: "lea eax, [rdi-5]", given: { a: 2 }«|, expect: { return: -3 }» }',
    '- { asm: ud2«|, expect: { fault: UD }» }\n- { asm: ud2, expect: { fault: «DE|UD» } }',
    '- { asm: stc, expect: { «fault: DE|cf: 1» } }\n- { asm: stc, expect: { «fault: DE, |»cf: 1 } }',
    '- asm: inc eax; stc\n  expect: { cf: «0|1», eax: 1 }\n  cases:\n  - { given: { eax: 0 } }\n  - { given: { eax: 1 }«|, expect: { eax: 2 }» }',
    '- { asm: nop, expect: &e { eax: 0, cf: 0 } }\n- { asm: stc, expect: «*e|{ eax: 0, cf: 1 }» }\n- { asm: stc, expect: { <<: *e«|, cf: 1» } }',
    '- &base\n  asm: inc eax\n  expect: { eax: «9|1» }\n- <<: *base\n  given: { eax: 5 }«|\n  expect: { eax: 6 }»',
    '- { asm: stc, expect: { cf: 0 }, skip: true }\n- { asm: stc, ensure: cf == 0 }\n- { asm: mvo, expect: { cf: 0 } }',
  ])('%j', async (marked) => {
    expect(await check(marked)).toEqual([]);
  });

  test.each([
    ['- { asm: "rcpss xmm0, xmm0", given: { xmm0: { f32: 3 } }, expect: { xmm0: { f32: 0 } } }', 'CPU-specific'],
    ['- { asm: "and eax, eax", expect: { rflags: 1 } }', 'flags are undefined'],
    ['- { asm: "mov eax, [rdi]", expect: { eax: 5 } }', '#PF'],
    ['- { asm: nop, expect: { st0: 1 } }', 'it is empty'],
    ['- { asm: nop }', 'changes nothing'],
    [
      '- { asm: inc eax, given: &both { eax: 1 }, expect: «*both|{ eax: 2 }» }\n- { asm: stc, expect: { cf: &zero 0, zf: *zero } }',
      'share it',
    ],
  ])('leaves %j', async (marked, reason) => {
    expect(await check(marked)).toEqual([expect.stringContaining(reason)]);
  });

  test('touches only the tests that are selected', async () => {
    await check('- { name: a, asm: stc, expect: { cf: 0 } }\n- { name: b, asm: stc, expect: { cf: «0|1» } }', {
      grep: 'b',
    });
  });

  test('keeps the encoding, the permissions and a link, and then reports a pass', async () => {
    const saved = (text) => Buffer.from(`\ufeff# é\r\n${text.replaceAll('\n', '\r\n')}`, 'utf16le');
    const { path, report } = project({ 'real.yaml': saved(spec(failing('a'), 'asm: stc')) });
    chmodSync(path('real.yaml'), 0o640);
    symlinkSync('real.yaml', path('a.spec.yaml'));
    expect(await report(['--update'])).toMatchObject({ status: 0, summary: { passed: 2 } });
    const fixed = spec(failing('a').replace('2', '1'), 'asm: stc\n    expect: { cf: 1 }');
    expect(readFileSync(path('real.yaml'))).toEqual(saved(fixed));
    expect([statSync(path('real.yaml')).mode & 0o777, lstatSync(path('a.spec.yaml')).isSymbolicLink()]).toEqual([
      0o640,
      true,
    ]);
    expect(readdirSync(path('.')).sort()).toEqual(['a.spec.yaml', 'real.yaml']);
  });
});
