; The loops that are the same for every scheme. Each takes the address of its arguments, which are 64-bit words.
; A table lists calls, each as its function and its arguments.

define private void @make_call(ptr %table, i64 %index) nounwind {
  %function.at = getelementptr [2 x ptr], ptr %table, i64 %index, i64 0
  %arguments.at = getelementptr [2 x ptr], ptr %table, i64 %index, i64 1
  %function = load ptr, ptr %function.at
  %arguments = load ptr, ptr %arguments.at
  call void %function(ptr %arguments)
  ret void
}

; Arguments: a flag's address, the number of calls, and their table.
; It goes round the calls until the flag, a double, is 0.
define void @repeat(ptr %words) nounwind {
entry:
  %flag = load ptr, ptr %words
  %count.at = getelementptr i64, ptr %words, i64 1
  %count = load i64, ptr %count.at
  %calls = getelementptr i64, ptr %words, i64 2
  br label %loop
loop:
  %index = phi i64 [0, %entry], [%next, %loop]
  call void @make_call(ptr %calls, i64 %index)
  %after = add i64 %index, 1
  %wraps = icmp eq i64 %after, %count
  %next = select i1 %wraps, i64 0, i64 %after
  %value = load double, ptr %flag
  %goes.on = fcmp one double %value, 0.0
  br i1 %goes.on, label %loop, label %exit
exit:
  ret void
}

; Arguments: the number of calls, and their table. It makes each once.
define void @in_turn(ptr %words) nounwind {
entry:
  %count = load i64, ptr %words
  %calls = getelementptr i64, ptr %words, i64 1
  br label %loop
loop:
  %index = phi i64 [0, %entry], [%next, %loop]
  call void @make_call(ptr %calls, i64 %index)
  %next = add i64 %index, 1
  %goes.on = icmp slt i64 %next, %count
  br i1 %goes.on, label %loop, label %exit
exit:
  ret void
}

; Until a word of a team's board is 0, claim the calls that are posted there, and make them. `_Board` names the words.
define private void @work_while(ptr %board, ptr %word) nounwind {
entry:
  %give.way.at = getelementptr i64, ptr %board, i64 1
  %table.at = getelementptr i64, ptr %board, i64 2
  %unclaimed.at = getelementptr i64, ptr %board, i64 3
  %unfinished.at = getelementptr i64, ptr %board, i64 4
  br label %check
check:
  %value = load atomic i64, ptr %word seq_cst, align 8
  %is.over = icmp eq i64 %value, 0
  br i1 %is.over, label %exit, label %look
look:
  %unclaimed = load atomic i64, ptr %unclaimed.at seq_cst, align 8
  %is.idle = icmp eq i64 %unclaimed, 0
  br i1 %is.idle, label %idle, label %claim
idle:
  %give.way = load ptr, ptr %give.way.at
  call i32 %give.way()
  br label %check
claim:
  %index = sub i64 %unclaimed, 1
  %attempt = cmpxchg ptr %unclaimed.at, i64 %unclaimed, i64 %index seq_cst seq_cst
  %is.claimed = extractvalue { i64, i1 } %attempt, 1
  br i1 %is.claimed, label %work, label %check
work:
  ; The table is read only now, when no other can be posted until this call is finished.
  %table = load ptr, ptr %table.at
  call void @make_call(ptr %table, i64 %index)
  atomicrmw sub ptr %unfinished.at, i64 1 seq_cst
  br label %check
exit:
  ret void
}

; Arguments: a board's address, the number of calls, and their table. It posts them, and works until all are finished.
define void @share(ptr %words) nounwind {
  %board = load ptr, ptr %words
  %count.at = getelementptr i64, ptr %words, i64 1
  %count = load i64, ptr %count.at
  %table = getelementptr i64, ptr %words, i64 2
  %table.at = getelementptr i64, ptr %board, i64 2
  %unclaimed.at = getelementptr i64, ptr %board, i64 3
  %unfinished.at = getelementptr i64, ptr %board, i64 4
  store ptr %table, ptr %table.at
  store atomic i64 %count, ptr %unfinished.at seq_cst, align 8
  store atomic i64 %count, ptr %unclaimed.at seq_cst, align 8
  call void @work_while(ptr %board, ptr %unfinished.at)
  ret void
}

; Argument: a board's address. A helper works for as long as the board is open.
define void @serve(ptr %words) nounwind {
  %board = load ptr, ptr %words
  call void @work_while(ptr %board, ptr %board)
  ret void
}

; Arguments: the address of the step's number (a double), the data's address, how many data each step has, the number
; of targets, and the number of terms in each. Then for each target: its address, the index of its datum, and each
; term's weight and address. A target becomes the sum of its datum and its terms.
define void @fill(ptr %words) nounwind {
entry:
  %step.address = load ptr, ptr %words
  %step.real = load double, ptr %step.address
  %step = fptosi double %step.real to i64
  %data.at = getelementptr i64, ptr %words, i64 1
  %all.data = load ptr, ptr %data.at
  %stride.at = getelementptr i64, ptr %words, i64 2
  %stride = load i64, ptr %stride.at
  %skipped = mul i64 %step, %stride
  %data = getelementptr double, ptr %all.data, i64 %skipped
  %targets.at = getelementptr i64, ptr %words, i64 3
  %targets = load i64, ptr %targets.at
  %terms.at = getelementptr i64, ptr %words, i64 4
  %terms = load i64, ptr %terms.at
  %first = getelementptr i64, ptr %words, i64 5
  br label %target
target:
  %entry.at = phi ptr [%first, %entry], [%following, %write]
  %done = phi i64 [0, %entry], [%done.next, %write]
  br label %term
term:
  %sum = phi double [0.0, %target], [%sum.next, %term]
  %added = phi i64 [0, %target], [%added.next, %term]
  %added.next = add i64 %added, 1
  %weight.at = getelementptr [2 x i64], ptr %entry.at, i64 %added.next, i64 0
  %source.at = getelementptr [2 x i64], ptr %entry.at, i64 %added.next, i64 1
  %weight = load double, ptr %weight.at
  %source = load ptr, ptr %source.at
  %value = load double, ptr %source
  %product = fmul double %weight, %value
  %sum.next = fadd double %sum, %product
  %more.terms = icmp slt i64 %added.next, %terms
  br i1 %more.terms, label %term, label %write
write:
  %address = load ptr, ptr %entry.at
  %index.at = getelementptr i64, ptr %entry.at, i64 1
  %index = load i64, ptr %index.at
  %datum.at = getelementptr double, ptr %data, i64 %index
  %datum = load double, ptr %datum.at
  %total = fadd double %sum.next, %datum
  store double %total, ptr %address
  %following = getelementptr i64, ptr %source.at, i64 1
  %done.next = add i64 %done, 1
  %more.targets = icmp slt i64 %done.next, %targets
  br i1 %more.targets, label %target, label %exit
exit:
  ret void
}
