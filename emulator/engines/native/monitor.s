# The child process of the native engine: it maps a set of pages, locks itself in, and runs one snippet after another.
# scripts/build-monitor.mjs assembles this, with the names of protocol.ts and of the .equ lines replaced by numbers.
# Outside a snippet rbx is the monitor's own address, which the kernel picks at random, out of reach of a wild store.

.equ IN_NEXT, 0x2000
.equ IN_LEFT, 0x2008
.equ OUT_USED, 0x2010
.equ TAG, 0x2018
.equ PAGE_COUNT, 0x2020             # these three are the setup
.equ SETUP_FS_BASE, 0x2028
.equ SETUP_GS_BASE, 0x2030
.equ CLOCK, 0x2048                  # stands in for the time-stamp counter
.equ SNIPPET_RSP, 0x2050
.equ TICKS_LEFT, 0x2058
.equ EXIT_STACK_TOP, 0x2800         # the zeros above it fill out the context
.equ STATE, 0x3000                  # with room after it for all that XRSTOR may touch
.equ FINAL_STATE, 0x4000
.equ STACK_TOP, 0x8000
.equ SIGNAL_STACK, 0x10000
.equ SIGNAL_STACK_SIZE, 0x10000
.equ IN_BUFFER, 0x20000
.equ OUT_BUFFER, 0x30000
.equ BUFFER_SIZE, 0x10000
.equ PAGE_ADDRESSES, 0x40000
.equ PRISTINE, 0x81000              # each page as the parent last sent it
.equ MEMORY_SIZE, 0x8082000

.equ UCONTEXT_CONTEXT, 40
.equ CONTEXT_RDX, 96
.equ CONTEXT_RAX, 104
.equ CONTEXT_RCX, 112
.equ CONTEXT_RSP, 120
.equ CONTEXT_XSAVE, 184
.equ SIGSEGV, 11
.equ HANDLED_SIGNALS, 0x880009b0    # ILL, TRAP, BUS, FPE, SEGV, PROF and SYS
.equ AVX512_COMPONENTS, 0xe0

.equ SYS_READ, 0
.equ SYS_WRITE, 1
.equ SYS_MMAP, 9
.equ SYS_MUNMAP, 11
.equ SYS_SIGACTION, 13
.equ SYS_SIGPROCMASK, 14
.equ SYS_SIGRETURN, 15
.equ SYS_SETITIMER, 38
.equ SYS_EXIT, 60
.equ SYS_SIGALTSTACK, 131
.equ SYS_PRCTL, 157
.equ SYS_ARCH_PRCTL, 158
.equ SYS_CLOSE_RANGE, 436

# The ELF entry point, which the exit jump follows.
    jmp start
    .p2align 3

# The exit jump lands here. It lays the registers out as a signal would, touching no flag before they are saved.
exit_jump:
    mov [rip + exit_jump + SNIPPET_RSP - EXIT_OFFSET], rsp
    lea rsp, [rip + exit_jump + EXIT_STACK_TOP - EXIT_OFFSET]
    pushfq
    push 0
    push qword ptr [rip + exit_jump + SNIPPET_RSP - EXIT_OFFSET]
    push rcx
    push rax
    push rdx
    push rbx
    push rbp
    push rsi
    push rdi
    push r15
    push r14
    push r13
    push r12
    push r11
    push r10
    push r9
    push r8
    mov rsi, rsp
    xor edi, edi
    lea rbx, [rip + exit_jump - EXIT_OFFSET]
    jmp report

start:
    lea rbx, [rip + exit_jump - EXIT_OFFSET]
    lea rsp, [rbx + STACK_TOP]
    mov edi, 1                      # PR_SET_PDEATHSIG
    mov esi, 9
    call prctl2
    mov edi, 4                      # PR_SET_DUMPABLE
    xor esi, esi
    call prctl2
    mov edi, 2
    mov esi, -1
    xor edx, edx
    mov eax, SYS_CLOSE_RANGE
    syscall

    # Drop the first stack and the vDSO, so that an address which the spec did not map faults.
    xor edi, edi
    mov rsi, rbx
    mov eax, SYS_MUNMAP
    syscall
    lea rdi, [rbx + MEMORY_SIZE]
    movabs rsi, 0x7ffffffff000
    sub rsi, rdi
    mov eax, SYS_MUNMAP
    syscall

    lea rdi, [rbx + PAGE_COUNT]
    mov ecx, SETUP_SIZE
    call receive
    lea rax, [rbx + SCRATCH_OFFSET]
    mov [rbx + PAGE_ADDRESSES], rax
    lea rdi, [rbx + PAGE_ADDRESSES + 8]
    imul rcx, [rbx + PAGE_COUNT], 8
    call receive
    mov r12, [rbx + PAGE_COUNT]
map_page:
    test r12, r12
    jz set_bases
    mov rdi, [rbx + r12*8 + PAGE_ADDRESSES]
    mov edx, 3                      # PROT_READ | PROT_WRITE
    test edi, EXECUTABLE
    jz protection_chosen
    mov edx, 7
protection_chosen:
    and rdi, -4096
    mov [rbx + r12*8 + PAGE_ADDRESSES], rdi
    mov esi, 4096
    mov r10d, 0x100022              # MAP_FIXED_NOREPLACE | MAP_ANONYMOUS | MAP_PRIVATE
    mov r8, -1
    xor r9d, r9d
    mov eax, SYS_MMAP
    syscall
    mov rbp, rdi
    cmp rax, rdi
    jne give_up
    dec r12
    jmp map_page

# The kernel has to know the bases, or it may lose them when it switches tasks.
set_bases:
    mov ebp, BAD_SEGMENT_BASE
    mov edi, 0x1002                 # ARCH_SET_FS
    mov rsi, [rbx + SETUP_FS_BASE]
    mov eax, SYS_ARCH_PRCTL
    syscall
    test eax, eax
    jnz give_up
    mov edi, 0x1001                 # ARCH_SET_GS
    mov rsi, [rbx + SETUP_GS_BASE]
    mov eax, SYS_ARCH_PRCTL
    syscall
    test eax, eax
    jnz give_up
    rdfsbase rax                    # dies here, before the greeting, where the host does not allow it

    push SIGNAL_STACK_SIZE
    push 0
    lea rax, [rbx + SIGNAL_STACK]
    push rax
    mov rdi, rsp
    xor esi, esi
    mov eax, SYS_SIGALTSTACK
    syscall
    push 0                          # an empty mask
    mov edi, 2                      # SIG_SETMASK
    mov rsi, rsp
    xor edx, edx
    mov r10d, 8
    mov eax, SYS_SIGPROCMASK
    syscall
    lea rax, [rip + resume]
    push rax
    push 0x5c000004                 # SA_NODEFER | SA_RESTART | SA_ONSTACK | SA_RESTORER | SA_SIGINFO
    lea rax, [rip + on_signal]
    push rax
    mov rsi, rsp
    mov r12d, HANDLED_SIGNALS
handle_signal:
    bsf edi, r12d
    mov eax, SYS_SIGACTION
    syscall
    btr r12d, edi
    test r12d, r12d
    jnz handle_signal
    push TICK_MICROSECONDS
    push 0
    push TICK_MICROSECONDS
    push 0
    mov edi, 2                      # ITIMER_PROF
    mov rsi, rsp
    mov eax, SYS_SETITIMER
    syscall

    # Strict mode alone would let a snippet read and write our descriptors, so dispatch turns every system call from
    # outside this code into SIGSYS first.
    mov edi, 59                     # PR_SET_SYSCALL_USER_DISPATCH
    mov esi, 1
    mov rdx, rbx
    mov r10d, SCRATCH_OFFSET
    call prctl4
    test eax, eax
    jnz install_filter
    mov edi, 22                     # PR_SET_SECCOMP
    mov esi, 1                      # SECCOMP_MODE_STRICT
    call prctl2
    mov ebp, STRICT
    test eax, eax
    jz locked_in

# A process that already has a filter, as in a container, cannot enter strict mode. This filter allows no more.
install_filter:
    mov edi, 38                     # PR_SET_NO_NEW_PRIVS
    mov esi, 1
    call prctl2
    lea rdx, [rip + filter]
    mov rax, rbx
    shr rax, 32
    mov [rdx + 12], eax
    mov [rdx + 36], ebx
    push rdx
    push 12
    mov rdx, rsp
    mov edi, 22
    mov esi, 2                      # SECCOMP_MODE_FILTER
    xor r10d, r10d
    call prctl4
    mov ebp, NO_SANDBOX
    test eax, eax
    jnz give_up
    mov ebp, FILTERED
locked_in:
    call greet

next_message:
    lea rsp, [rbx + STACK_TOP]
    lea rdi, [rbx + TAG]
    mov ecx, TAG_SIZE
    call receive
    mov r12, [rbx + TAG]
    cmp r12, END_TAG
    je run
    cmp r12, WORD_TAG
    jb receive_page
    lea rdi, [rbx + r12 + STATE - WORD_TAG]
    mov ecx, WORD_SIZE
    call receive
    jmp next_message
receive_page:
    call locate_page
    mov rdi, r14
    mov ecx, 4096
    call receive
    call restore_page
    jmp next_message

run:
    mov rax, [rbx + STATE + STATE_TICKS]
    mov [rbx + TICKS_LEFT], rax
    mov eax, ALL_COMPONENTS
    xor edx, edx
    xrstor64 [rbx + STATE]
    lea rax, [rbx + STATE + CONTEXT]
    mov edx, ss                     # iretq sets rip, rsp and the flags at once
    push rdx
    push qword ptr [rax + CONTEXT_RSP]
    push qword ptr [rax + CONTEXT_RFLAGS]
    mov edx, cs
    push rdx
    push qword ptr [rax + CONTEXT_RIP]
    mov r8, [rax]
    mov r9, [rax + 8]
    mov r10, [rax + 16]
    mov r11, [rax + 24]
    mov r12, [rax + 32]
    mov r13, [rax + 40]
    mov r14, [rax + 48]
    mov r15, [rax + 56]
    mov rdi, [rax + 64]
    mov rsi, [rax + 72]
    mov rbp, [rax + 80]
    mov rbx, [rax + 88]
    mov rdx, [rax + CONTEXT_RDX]
    mov rcx, [rax + CONTEXT_RCX]
    mov rax, [rax + CONTEXT_RAX]
    iretq

# Returning from here resumes what was interrupted. edi is the signal and rdx the ucontext.
on_signal:
    lea rbx, [rip + exit_jump - EXIT_OFFSET]
    lea rsi, [rdx + UCONTEXT_CONTEXT]
    mov rax, [rsi + CONTEXT_RIP]
    mov rcx, rax
    sub rcx, rbx
    cmp edi, SIGPROF
    je on_tick
    cmp rcx, SCRATCH_OFFSET
    jb quit                         # the monitor itself is broken
    cmp edi, SIGSEGV
    jne end_run
    cmp qword ptr [rsi + CONTEXT_TRAP], 13
    jne end_run

    # Strict mode makes rdtsc and rdtscp fault. They get a count that only goes up.
    cmp byte ptr [rax], 0x0f
    jne end_run
    mov ecx, 2
    cmp byte ptr [rax + 1], 0x31
    je give_time
    cmp byte ptr [rax + 1], 0x01
    jne end_run
    cmp byte ptr [rax + 2], 0xf9
    jne end_run
    mov ecx, 3
    mov qword ptr [rsi + CONTEXT_RCX], 0
give_time:
    add [rsi + CONTEXT_RIP], rcx
    add qword ptr [rbx + CLOCK], 1000
    mov eax, [rbx + CLOCK]
    mov [rsi + CONTEXT_RAX], rax
    mov eax, [rbx + CLOCK + 4]
    mov [rsi + CONTEXT_RDX], rax
    ret

on_tick:
    dec qword ptr [rbx + TICKS_LEFT]
    jg carry_on
    cmp rcx, SCRATCH_OFFSET
    jae end_run
carry_on:
    ret

# The handler never returns from here. Nothing is blocked while it runs, so there is nothing to undo.
end_run:
    mov rcx, [rsi + CONTEXT_XSAVE]
    mov eax, ALL_COMPONENTS
    xor edx, edx
    xrstor64 [rcx]

# rsi is the context and edi the signal.
report:
    mov [rbx + FINAL_STATE + STATE_SIGNAL], rdi
    push 0x202                      # the snippet may have set DF, AC or NT
    popfq
    lea rdi, [rbx + FINAL_STATE + CONTEXT]
    mov ecx, CONTEXT_SIZE
    rep movsb
    lea rsp, [rbx + STACK_TOP]
    mov eax, ALL_COMPONENTS
    xor edx, edx
    xsave64 [rbx + FINAL_STATE]
    rdfsbase rax
    mov [rbx + FINAL_STATE + STATE_FS_BASE], rax
    rdgsbase rax
    mov [rbx + FINAL_STATE + STATE_GS_BASE], rax
    mov eax, ds
    mov ecx, es
    or eax, ecx
    mov ecx, fs
    or eax, ecx
    mov ecx, gs
    or eax, ecx
    jz restore_bases
    xor eax, eax
    mov ds, eax
    mov es, eax
    mov fs, eax
    mov gs, eax
restore_bases:
    mov rax, [rbx + SETUP_FS_BASE]
    wrfsbase rax
    mov rax, [rbx + SETUP_GS_BASE]
    wrgsbase rax

    mov r12, [rbx + PAGE_COUNT]
check_page:
    test r12, r12
    jz send_state
    call locate_page
    vxorps ymm0, ymm0, ymm0
    mov ecx, 4096 - 64
compare_line:
    vmovaps ymm1, [r13 + rcx]
    vmovaps ymm2, [r13 + rcx + 32]
    vxorps ymm1, ymm1, [r14 + rcx]
    vxorps ymm2, ymm2, [r14 + rcx + 32]
    vorps ymm1, ymm1, ymm2
    vorps ymm0, ymm0, ymm1
    sub ecx, 64
    jae compare_line
    vptest ymm0, ymm0
    jz page_checked
    mov rax, r12
    mov rsi, r13
    mov ecx, 4096
    call send_message
    call restore_page
page_checked:
    dec r12
    jmp check_page
send_state:
    xor r12d, r12d
check_word:
    mov rax, [rbx + r12 + FINAL_STATE]
    cmp rax, [rbx + r12 + STATE]
    je word_checked
    lea rax, [r12 + WORD_TAG]
    lea rsi, [rbx + r12 + FINAL_STATE]
    mov ecx, WORD_SIZE
    call send_message
word_checked:
    add r12, WORD_SIZE
    cmp r12, XSAVE_AVX512
    jne next_word
    mov al, [rbx + STATE + XSAVE_HEADER]
    or al, [rbx + FINAL_STATE + XSAVE_HEADER]
    test al, AVX512_COMPONENTS
    jnz next_word
    mov r12d, CONTEXT               # they were zeroed, and still are
next_word:
    cmp r12, STATE_TICKS
    jb check_word
    mov eax, END_TAG
    xor ecx, ecx
    call send_message
    jmp next_message

# For page r12: r13 is where the snippet sees it, and r14 its pristine copy.
locate_page:
    mov r13, [rbx + r12*8 + PAGE_ADDRESSES]
    imul r14, r12, 4096
    lea r14, [rbx + r14 + PRISTINE]
    ret

restore_page:
    mov rdi, r13
    mov rsi, r14
    mov ecx, 4096
    rep movsb
    ret

# Reads rcx bytes to rdi. Output waits until the input runs dry, so that a batch costs few system calls.
receive:
    mov r8, rcx
take_input:
    mov rcx, [rbx + IN_LEFT]
    cmp rcx, r8
    cmova rcx, r8
    sub [rbx + IN_LEFT], rcx
    sub r8, rcx
    mov rsi, [rbx + IN_NEXT]
    rep movsb
    mov [rbx + IN_NEXT], rsi
    test r8, r8
    jz carry_on
    push rdi
    call flush
    xor edi, edi
    lea rsi, [rbx + IN_BUFFER]
    mov edx, BUFFER_SIZE
    mov eax, SYS_READ
    syscall
    test rax, rax
    jle quit
    mov [rbx + IN_NEXT], rsi
    mov [rbx + IN_LEFT], rax
    pop rdi
    jmp take_input

# Queues the tag in rax and the rcx bytes at rsi.
send_message:
    mov rdi, [rbx + OUT_USED]
    lea rdx, [rdi + rcx + TAG_SIZE]
    mov [rbx + OUT_USED], rdx
    lea rdi, [rbx + rdi + OUT_BUFFER]
    stosq
    rep movsb
    cmp rdx, BUFFER_SIZE - 4096 - TAG_SIZE
    jb carry_on
flush:
    lea rsi, [rbx + OUT_BUFFER]
write_output:
    mov rdx, [rbx + OUT_USED]
    test rdx, rdx
    jz carry_on
    mov edi, 1
    mov eax, SYS_WRITE
    syscall
    test rax, rax
    jle quit
    add rsi, rax
    sub [rbx + OUT_USED], rax
    jmp write_output

# rbp is the outcome of the setup.
greet:
    mov [rbx + OUT_BUFFER], rbx
    mov [rbx + OUT_BUFFER + 8], rbp
    mov qword ptr [rbx + OUT_USED], GREETING_SIZE
    jmp flush

give_up:
    call greet
quit:
    xor edi, edi
    mov eax, SYS_EXIT
    syscall

resume:
    mov eax, SYS_SIGRETURN
    syscall

prctl2:
    xor edx, edx
    xor r10d, r10d
prctl4:
    xor r8d, r8d
    mov eax, SYS_PRCTL
    syscall
    ret

# Classic BPF, one instruction a line: operand, jump if false, jump if true, opcode.
filter:
    .quad 0x0000000c00000020        # load the high half of the caller's address
    .quad 0x0000000009000015        # ours? (filled in)
    .quad 0x0000000800000020        # load the low half
    .quad 0xfffff00000000054        # round down to its page
    .quad 0x0000000006000015        # ours? (filled in)
    .quad 0x0000000000000020        # load the call's number
    .quad 0x0000000000030015        # read?
    .quad 0x0000000100020015        # write?
    .quad 0x0000000f00010015        # sigreturn?
    .quad 0x0000003c01000015        # exit?
    .quad 0x7fff000000000006        # allow
    .quad 0x0003000000000006        # raise SIGSYS
