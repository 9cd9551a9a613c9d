// The notations of debuggers, decompilers, profilers and JIT compilers. The bytes are from the manual's encodings.
import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { assemble } from '../../assembler/index.js';
import { wholeFile } from '../../core/source.js';
import { needsNativeHost } from '../support/needs.js';
import { attempt, codeOf, programOf, run } from './support.js';

const SAMPLES = [
  [
    'Ghidra',
    64,
    `**************************************
     *              FUNCTION              *
     undefined4 __stdcall pick(int x)
     undefined4        EAX:4          <RETURN>
     undefined4        Stack[-0xc]:4  local_c            XREF[2]:     00101131(W),
                                                                      00101134(R)
                       pick                              XREF[3]:     Entry Point(*),
                                                                      main:00101061(c), 00102010,
                                                                      001020b8(*)
     00101129 89 7d fc        MOV        dword ptr [RBP + local_c],EDI
     0010112c 74 09           JZ         LAB_00101137
     0010112e 48 8d 3d        LEA        RDI,[s_Hello_00102004]          = "Hello"
              cf 0e 00 00
     00101135 f3 a4           MOVSB.REP  RDI,RSI
                       LAB_00101137                      XREF[1]:     0010112c(j)
     00101137 c3              RET`,
    '897dfc7409488d3dcf0e0000f3a4c3',
  ],
  ['Ghidra with no 64-bit register', 64, '00101180 89 f8  MOV  EAX,EDI\n00101182 c3  RET', '89f8c3'],
  ['Ghidra with a bare label', 64, 'main\n00101180 48 89 f8  MOV  RAX,RDI', '4889f8'],
  ['a marked row', 64, '0x555555555129 <f+4>  mov eax, edi\n► 0x55555555512b <f+6>  ret', '89f8c3'],
  [
    'radare2 with names in rows that are cut short',
    64,
    `│ ; var int64_t var_4h @ rbp-0x4
     │ 0x00401139      c745fc070000.  mov dword [var_4h], 7
     └ 0x00401140      488d3dbd0e00.  lea rdi, str.Hello    ; 0x402004 ; "Hello"`,
    'c745fc07000000488d3dbd0e0000',
  ],
  ['Ghidra, 32-bit by its bytes', 32, '08049000 40  INC  EAX\n08049001 c3  RET', '40c3'],
  [
    'Binary Ninja',
    64,
    `00401126  int32_t pick(int32_t arg1)
     00401126  897dfc             mov     dword [rbp-0x4 {var_c}], edi
     00401129  48b8887766554433…  mov     rax, 0x1122334455667788
     00401133  c3                 retn     {__return_addr}`,
    '897dfc48b88877665544332211c3',
  ],
  [
    'x64dbg',
    64,
    `00007FF71C3A1040 <app.f> | 48:83C0 28 | add rax,28 | a.c:3
     00007FF71C3A1044 | 75 00 | jne app.7FF71C3A1046 |
     00007FF71C3A1046 | C3 | ret |`,
    '4883c0287500c3',
  ],
  ['x64dbg with no bytes', 64, '00007FF71C3A1040 | add rax,28 |\n00007FF71C3A1044 | and eax,F |', '4883c02883e00f'],
  [
    'OllyDbg',
    32,
    `CPU Disasm
     Address   Hex dump          Command                    Comments
     00401000  /$ 8B45 10        MOV EAX,[ARG.3]
     00401003  |> C745 FC 10000>/MOV DWORD PTR SS:[EBP-4],10   ; count
     0040100A  |.^75 F7          \\JNZ SHORT app.00401003
     0040100C  \\. C2 1000        RETN 10`,
    '8b4510c745fc1000000075f7c21000',
  ],
  ['bare hex, shown by a letter', 32, '0045C300  MOV ECX,1B\n0045C305  PUSH 10\n0045C307  POP EAX', 'b91b0000006a1058'],
  [
    'radare2',
    64,
    `[0x00001040]> pdf
     / 14: int sym.pick (int64_t arg1);
     |           ; arg int64_t arg1 @ rdi
     |       ,=< 0x00001190      790a           jns 0x119c
     |       |   0x00001192      48b888776655.  movabs rax, 0x1122334455667788 ; big
     |       |   ; CODE XREF from sym.pick @ 0x1190
     |       \`-> 0x0000119c      897dfc         mov dword [var_4h], edi
     \\           0x0000119f      c3             ret`,
    '790a48b88877665544332211897dfcc3',
  ],
  [
    'IDA with bytes',
    64,
    `.text:0000000000401250 f proc near ; CODE XREF: main+4
     .text:0000000000401250 8B 47 08   mov eax, [rdi+node.weight]
     .text:0000000000401253
     .text:0000000000401253 loc_401253:
     .text:0000000000401253 75 FE      jnz short loc_401253
     .text:0000000000401255 f endp`,
    '8b470875fe',
  ],
  [
    'IDA with a typed local',
    64,
    '.text:00401250 f proc near\n.text:00401250 var_C = word ptr -0Ch\n.text:00401250 inc [rbp+var_C]',
    '66ff45f4',
  ],
  [
    'V8',
    64,
    '0x7f166f7c5bc9    49  488bfa   REX.W movq rdi,rdx\n0x7f166f7c5bcc    4c  c1ef03   shrl rdi, 3',
    '488bfac1ef03',
  ],
  [
    'go tool objdump',
    64,
    `TEXT main.gap(SB) /src/gap.go
     gap.go:8\t\t0x47b2c0\t\t4829d8\t\t\tSUBQ BX, AX
     gap.go:8\t\t0x47b2c3\t\t7c04\t\t\tJL 0x47b2c9
     gap.go:9\t\t0x47b2c5\t\t0fb64808\t\tMOVZX 0x8(AX), CX
     gap.go:9\t\t0x47b2c9\t\tc3\t\t\tRET`,
    '4829d87c040fb64808c3',
  ],
  [
    "perf annotate's screen",
    64,
    `Percent│      int total = 0;
            │      xor    %eax,%eax
      61.40 │1a:┌─→add    %rdi,%rax
      35.50 │   └──jne    1a
            │    ← ret`,
    '31c04801f875fbc3',
  ],
  [
    'perf annotate --stdio',
    64,
    ` Percent |\tSource code & Disassembly of a.out for cycles
     --------------------------------------------
            : 5    0000000000401126 <f>:
            : 6    int f(void) {
       0.00 :   401126: xor    %eax,%eax
      99.00 :   401128: ret`,
    '31c0c3',
  ],
  [
    ".NET's JIT",
    64,
    `; Assembly listing for method Geo:Step(int,int):int (FullOpts)
     G_M000_IG02:                ;; offset=0x0000
            488B4110             mov      rax, gword ptr [rcx+0x10]
            F7F9                 idiv     edx:eax, ecx
            7400                 je       SHORT G_M000_IG03
                                 align    [0 bytes for IG03]
            8B85C8000000         mov      eax, dword ptr [rbp+C8H]
     G_M000_IG03:
            C3                   ret
     ; Total bytes of code 15`,
    '488b4110f7f974068b85c8000000c3',
  ],
  ['SharpLab', 64, 'C.M(Int32)\nL0000: jle short L0004\nL0002: inc ecx\nL0004: ret\nC.N()\nL0000: ret', '7e02ffc1c3c3'],
  [
    'BenchmarkDotNet',
    64,
    '; B.Run()\nsub rsp,28\nM00_L00:\njmp short M00_L00\n; Total bytes of code 6',
    '4883ec28ebfe',
  ],
  ['Julia', 64, '.text\n; ┌ @ REPL[3]:1 within `f`\nleaq (%rdi,%rdi,4), %rax\n; │└\nretq', '488d04bfc3'],
  [
    'Cranelift',
    64,
    `; VCode:
     ;   jnz label1; j label2
     ; Disassembled:
     ; block0: ; offset 0x0
     ;   jne 4
     ; block1: ; offset 0x2
     ;   ud2 ; trap: user1
     ; block2: ; offset 0x4
     ;   retq`,
    '75020f0bc3',
  ],
  ['Wasmtime', 64, '(module)\n;; wasm[0]::function[0]:\n;;   ja 0x13\n;;   pushq %rbp\n;; 13: retq', '770155c3'],
];

describe('notations', () => {
  test.each(SAMPLES)('%s', async (_, mode, text, bytes) => {
    const program = await programOf(text);
    expect([program.mode, codeOf(program)]).toEqual([mode, bytes]);
  });

  test.runIf(needsNativeHost())("all that this Node's V8 prints for a function", async () => {
    const script =
      'function f(a){return a^a>>>3};%PrepareFunctionForOptimization(f);f(1);%OptimizeFunctionOnNextCall(f);f(1)';
    const flags = ['--print-opt-code', '--allow-natives-syntax'];
    const text = execFileSync(process.execPath, [...flags, '-e', script], { encoding: 'utf8' });
    const size = Number(/Instructions \(size = (\d+)/.exec(text)[1]);
    expect(codeOf((await attempt(text)).value).length / 2).toBe(size);
  });

  test.each([
    ['call qword ptr [rip + core[c1f1]::panicking::panic@GOTPCREL]', 'core[c1f1]::panicking::panic'],
    ['jmpq *<u32 as core::fmt::Display>::fmt@GOTPCREL(%rip)', '<u32 as core::fmt::Display>::fmt'],
    ['call example::main::{{closure}}', 'example::main::{{closure}}'],
    ['G_M000_IG02:\ncall [System.Math:Abs(int):int]', 'System.Math:Abs(int):int'],
    ['00101000 e8 fb 0f 00 00  CALL  <EXTERNAL>::puts', 'puts'],
    ['a.go:1  0x5a0  e800000000  CALL 0x5a5  [1:5]R_CALL:runtime.panicIndex', 'runtime.panicIndex'],
    ['.text:00401000 xor eax, eax\n.text:00401080 retn', 'the code after 0x401000'],
  ])('%j reaches what it names', async (text, name) => {
    const program = await programOf(`${text}\n`);
    expect(program.externals.get(run(program).ending.address)).toBe(name);
  });

  test.each([
    'a.go:8  0x47b2c0  4829d8  ADDQ BX, AX',
    'a.go:8  0x47b2c0  4829d8  SUBQ CX, AX',
    '0x7f166f7c5bcc    4c  c1ef03   shrl rdi, 4',
    '00007FF71C3A1043 | 48:83C0 28 | add rax,40 |',
  ])('%s does not confirm its bytes', async (text) => {
    expect((await attempt(text)).diagnostics).toMatchObject([{ code: 'bytes-differ' }]);
  });
});

test("a debugger's text with no addresses gets a warning about its numbers", async () => {
  const text = 'MOV EAX,DWORD PTR SS:[RBP+10]';
  expect((await attempt(text)).diagnostics).toMatchObject([{ severity: 'warning', code: 'ambiguous-base' }]);
  await programOf(text, { syntax: 'intel' });
});

describe('refusals', () => {
  test.each([
    ['--- a\n@@ -1 +1 @@\n-inc eax\n+dec eax', 'diff'],
    ['0: 90 nop\n-   1: 31 c0 xor %eax,%eax\n+   1: 31 c9 xor %ecx,%ecx', 'diff'],
    ['nop\n+ inc eax', 'diff'],
    ['\n0: 31 c0 xor %eax,%eax  |  0: 31 c9 xor %ecx,%ecx', 'diff'],
    ['0: 90 nop\n* 1: 31 c0 xor %eax,%eax\n3: c3 ret', 'bad-listing'],
    ['0x1000 <+0>: nop\n7 0x1001 <+1>: inc %eax\n0x1003 <+3>: ret', 'bad-listing'],
    ['00401000 nop\n401001: 40 inc eax', 'bad-listing'],
    ['00401000 NOP\n00401001 ADD EAX,30', 'ambiguous-base'],
    ['#include "textflag.h"\nTEXT ·add(SB), NOSPLIT, $0-24\nRET', 'unread-format'],
    ['\n; VCode:\n; block0:\n;   ret', 'unread-format'],
  ])('%j', async (text, code) => {
    const [first] = (await attempt(text)).diagnostics;
    expect(first).toMatchObject({ severity: 'error', code: expect.stringMatching(code), at: { line: 2 } });
  });
});

describe('strings of bytes', () => {
  test.each([
    String.raw`b"\x48\x8d\x44\x37\x23"`,
    String.raw`b'H\x8dD7#'  # as repr prints it`,
    `code = (b"H\\x8d"\n  b"D7#")`,
    `buf = b""\nbuf += b"H\\x8dD7#"`,
    String.raw`"\x48\x8dD7#";`,
    'bytes.fromhex("488d443723")',
    'unsigned char code[] = {\n0x48, 0x8d, 0x44, 0x37, 0x23 };',
  ])('%s', async (text) => {
    const side = { body: { kind: 'bytes', source: wholeFile(text, 'test') }, at: { file: 'test', line: 1 } };
    const [{ value, diagnostics }] = await assemble([side]);
    expect(diagnostics).toEqual([]);
    expect(codeOf(value)).toBe('488d443723');
  });
});
