name: Everyday rewrites
# Without `compare` or `ignore`, sides must agree on every register, flag and byte of memory.
tests:
  - name: times 45 is two leas
    ignore: [flags]
    equivalent:
      - imul rax, rdi, 45
      - lea rax, [rdi+rdi*8]; lea rax, [rax+rax*4]

  - name: doubling by add and by shl differ only in AF
    ignore: [af]
    equivalent: ["add rax, rax", "shl rax, 1"]

  - name: neg is not and inc
    ignore: [flags]
    equivalent: ["neg eax", "not eax; inc eax", "dec eax; not eax"]

  - name: clearing the lowest set bit
    compare: [rax, zf]
    equivalent: ["blsr rax, rdi", "lea rax, [rdi-1]; and rax, rdi"]

  - name: isolating the lowest set bit
    compare: [rax, zf]
    equivalent: ["blsi rax, rdi", "mov rax, rdi; neg rax; and rax, rdi"]

  - name: that test for a power of two accepts zero
    compare: [al]
    different: ["popcnt ecx, edi; cmp ecx, 1; sete al", "blsr ecx, edi; sete al"]

  - name: bsf is tzcnt, except for zero
    compare: [eax]
    assume: edi != 0
    equivalent: &scans ["tzcnt eax, edi", "bsf eax, edi"]

  - name: where it keeps its target
    compare: [eax]
    different: *scans

  - name: three xors swap two registers
    ignore: [flags]
    equivalent: ["xchg rax, rbx", "xor rax, rbx; xor rbx, rax; xor rax, rbx"]

  - name: cdq is a shift of the sign
    ignore: [flags]
    equivalent: ["cdq", "mov edx, eax; sar edx, 31"]

  - name: sbb turns the carry into a mask
    compare: [eax]
    equivalent: ["sbb eax, eax", "setc al; movzx eax, al; neg eax"]

  - name: a range check is one unsigned compare
    compare: [al]
    equivalent:
      - cmp edi, 48; setge al; cmp edi, 57; setle cl; and al, cl
      - sub edi, 48; cmp edi, 9; setbe al

  - name: an average that cannot overflow
    compare: [rax]
    equivalent:
      - &average mov rax, rdi; add rax, rsi; rcr rax, 1
      - mov rax, rdi; xor rax, rsi; shr rax, 1; and rdi, rsi; add rax, rdi

  - name: and one that can
    compare: [rax]
    different: [*average, "lea rax, [rdi+rsi]; shr rax, 1"]

  - name: a big-endian load
    equivalent: ["movbe eax, dword ptr [rdi]", "mov eax, [rdi]; bswap eax"]

  - name: two narrow stores are one wide store
    equivalent:
      - mov word ptr [rdi], 0x3412; mov word ptr [rdi+2], 0x7856
      - mov dword ptr [rdi], 0x78563412

  - name: a load cannot move past a store through another pointer
    different: ["mov [rdi], ecx; mov eax, [rsi]", "mov eax, [rsi]; mov [rdi], ecx"]
