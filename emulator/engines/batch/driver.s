# Calls a function on one input after another, as a single run of the native engine, and so inside its sandbox.
# scripts/build-monitor.mjs assembles this, with the names of protocol.ts and of the .equ lines replaced by numbers.

.equ SAVED_RAX, 0x1028
.equ SAVED_RSP, 0x1030
.equ SPANS, 0x1038
.equ HAS_RETURNED, 0x1040
.equ DEFAULT_MXCSR, 0x1044
.equ VARIATION, 0x1050
.equ NOISE, 0x1060
.equ NOISE_TAIL, 0x1070
.equ FLOAT_STATE, 0x1200
.equ FLOAT_MXCSR, 0x1218
.equ RESULT, 0x1400
.equ LAST_RESULT, 0x1500
.equ STACK_TOP, 0x2000

# No flag may change before it has been saved.
driver:
    mov [rip + driver + SAVED_RAX], rax
    mov al, 1
    jmp ended
    .p2align 4
ran_off:
    mov [rip + driver + SAVED_RAX], rax
    mov al, 0
    jmp ended
    .p2align 4
begin:
    lea rsp, [rip + driver + STACK_TOP]
    lea rbx, [rip + driver]
    stmxcsr [rbx + DEFAULT_MXCSR]
    jmp next_call

ended:
    mov [rip + driver + HAS_RETURNED], al
    mov [rip + driver + SAVED_RSP], rsp
    lea rsp, [rip + driver + STACK_TOP]
    lea rax, [rip + driver + RESULT]
    mov [rax + 8], rcx
    mov [rax + 16], rdx
    mov [rax + 24], rbx
    mov [rax + 40], rbp
    mov [rax + 48], rsi
    mov [rax + 56], rdi
    mov [rax + 64], r8
    mov [rax + 72], r9
    mov [rax + 80], r10
    mov [rax + 88], r11
    mov [rax + 96], r12
    mov [rax + 104], r13
    mov [rax + 112], r14
    mov [rax + 120], r15
    pushfq
    pop qword ptr [rax + RFLAGS]
    cld
    lea rbx, [rip + driver]
    mov rcx, [rbx + SAVED_RAX]
    mov [rax], rcx
    mov ecx, [rbx + HAS_RETURNED]
    mov [rax + RETURNED], ecx
    neg rcx
    mov rdx, [rbx + SAVED_RSP]
    lea rdx, [rdx + rcx*8]          # as every engine does, it takes back the pop of the return address
    mov [rax + 32], rdx

    fxsave64 [rbx + FLOAT_STATE]
    mov ecx, [rbx + FLOAT_MXCSR]
    mov [rax + MXCSR], ecx
    cmp ecx, [rbx + DEFAULT_MXCSR]
    je mxcsr_restored
    ldmxcsr [rbx + DEFAULT_MXCSR]
mxcsr_restored:
    mov rcx, [rbx + FLOAT_STATE]
    mov [rax + X87], rcx
    shl rcx, 24
    shr rcx, 24
    cmp rcx, 0x37f
    je x87_restored
    fninit
x87_restored:
    mov r8, [rbx + NEXT_RESULT]
    lea rdi, [r8 + 8]
    xor ecx, ecx
    xor r9d, r9d
    xor edx, edx
save_word:
    mov rsi, [rax + rcx*8]
    mov [rdi], rsi
    cmp rsi, [rbx + rcx*8 + LAST_RESULT]
    mov [rbx + rcx*8 + LAST_RESULT], rsi
    setne dl
    lea rdi, [rdi + rdx*8]
    lea r9, [rdx + r9*2]            # the first word gets the highest bit
    inc ecx
    cmp ecx, RESULT_WORDS
    jb save_word
    mov [r8], r9
    cmp qword ptr [rbx + VECTOR_BYTES], 0
    je vectors_saved
    vmovdqu [rdi], ymm0
    vmovdqu [rdi + 32], ymm1
    vmovdqu [rdi + 64], ymm2
    vmovdqu [rdi + 96], ymm3
    vmovdqu [rdi + 128], ymm4
    vmovdqu [rdi + 160], ymm5
    vmovdqu [rdi + 192], ymm6
    vmovdqu [rdi + 224], ymm7
    vmovdqu [rdi + 256], ymm8
    vmovdqu [rdi + 288], ymm9
    vmovdqu [rdi + 320], ymm10
    vmovdqu [rdi + 352], ymm11
    vmovdqu [rdi + 384], ymm12
    vmovdqu [rdi + 416], ymm13
    vmovdqu [rdi + 448], ymm14
    vmovdqu [rdi + 480], ymm15
    add rdi, VECTORS_SIZE
vectors_saved:
    mov rax, [rbx + NEXT_CALL]
    mov r8d, [rax + SPAN_COUNT]
    mov rdx, [rbx + SPANS]
    jmp more_to_save
save_span:
    mov ecx, [rdx + SPAN_LENGTH]
    lea r9, [rcx + 7]
    and r9, -8
    test byte ptr [rdx + SPAN_MARKS], WANTED
    je span_saved
    mov rsi, [rdx]
    lea r10, [rdi + r9]
    rep movsb
    mov rdi, r10
span_saved:
    lea rdx, [rdx + r9 + SPAN_SIZE]
more_to_save:
    dec r8
    jns save_span
    mov [rbx + NEXT_RESULT], rdi
    inc qword ptr [rbx + RESULT_COUNT]
    inc dword ptr [rbx + VARIATION]
    mov ecx, [rax + VARIATIONS]
    cmp [rbx + VARIATION], ecx
    jbe next_variation
    mov [rbx + NEXT_CALL], rdx
    dec qword ptr [rbx + CALLS_LEFT]
    jnz next_call
    hlt

next_call:
    mov rax, [rbx + NEXT_CALL]
    mov dword ptr [rbx + VARIATION], 0
    vmovdqu xmm0, [rax + SEED]
    vmovdqu [rbx + NOISE], xmm0
next_variation:
    lea rsi, [rax + CALL_SIZE]
    add rsi, [rbx + VECTOR_BYTES]
    mov [rbx + SPANS], rsi
    mov r8d, [rax + SPAN_COUNT]
    jmp more_to_load
load_span:
    mov rdi, [rsi]
    mov ecx, [rsi + SPAN_LENGTH]
    mov edx, [rsi + SPAN_MARKS]
    add rsi, SPAN_SIZE
    lea r9, [rsi + rcx + 7]
    and r9, -8
    test edx, VARIED
    jz copy_span
    cmp dword ptr [rbx + VARIATION], 0
    je copy_span
    vmovdqu xmm0, [rbx + NOISE]     # as noise.ts has it
    vpxor xmm2, xmm2, xmm2
more_noise:
    vpslld xmm1, xmm0, 13
    vpxor xmm0, xmm0, xmm1
    vpsrld xmm1, xmm0, 17
    vpxor xmm0, xmm0, xmm1
    vpslld xmm1, xmm0, 5
    vpxor xmm0, xmm0, xmm1
    vpaddd xmm2, xmm2, xmm0
    cmp ecx, 16
    jbe last_noise
    vmovdqu [rdi], xmm2
    add rdi, 16
    sub ecx, 16
    jmp more_noise
last_noise:
    vmovdqu [rbx + NOISE], xmm0
    lea rsi, [rbx + NOISE_TAIL]
    vmovdqu [rsi], xmm2
copy_span:
    rep movsb
    mov rsi, r9
more_to_load:
    dec r8
    jns load_span
    cmp qword ptr [rbx + VECTOR_BYTES], 0
    je vectors_loaded
    lea rdx, [rax + CALL_SIZE]
    vmovdqu ymm0, [rdx]
    vmovdqu ymm1, [rdx + 32]
    vmovdqu ymm2, [rdx + 64]
    vmovdqu ymm3, [rdx + 96]
    vmovdqu ymm4, [rdx + 128]
    vmovdqu ymm5, [rdx + 160]
    vmovdqu ymm6, [rdx + 192]
    vmovdqu ymm7, [rdx + 224]
    vmovdqu ymm8, [rdx + 256]
    vmovdqu ymm9, [rdx + 288]
    vmovdqu ymm10, [rdx + 320]
    vmovdqu ymm11, [rdx + 352]
    vmovdqu ymm12, [rdx + 384]
    vmovdqu ymm13, [rdx + 416]
    vmovdqu ymm14, [rdx + 448]
    vmovdqu ymm15, [rdx + 480]
vectors_loaded:
    mov rcx, [rax + 32]
    mov [rcx], rbx
    push qword ptr [rax + RFLAGS]
    popfq
    mov rcx, [rax + 8]
    mov rdx, [rax + 16]
    mov rbx, [rax + 24]
    mov rsp, [rax + 32]
    mov rbp, [rax + 40]
    mov rsi, [rax + 48]
    mov rdi, [rax + 56]
    mov r8, [rax + 64]
    mov r9, [rax + 72]
    mov r10, [rax + 80]
    mov r11, [rax + 88]
    mov r12, [rax + 96]
    mov r13, [rax + 104]
    mov r14, [rax + 112]
    mov r15, [rax + 120]
    mov rax, [rax]
    jmp qword ptr [rip + driver + ENTRY]
