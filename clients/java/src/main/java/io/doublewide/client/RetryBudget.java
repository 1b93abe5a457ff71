package io.doublewide.client;

import java.util.concurrent.atomic.AtomicInteger;

/**
 * Pays for retries out of answers. What it has saved covers the calls that a lost connection takes
 * with it, while a lasting overload sees only one retry for every ten answers.
 */
final class RetryBudget {
  private static final int ANSWERS_PER_RETRY = 10;
  private static final int RETRIES_AT_FIRST = 20;
  private static final int MOST_RETRIES = 100;

  private final AtomicInteger answers = new AtomicInteger(RETRIES_AT_FIRST * ANSWERS_PER_RETRY);

  void earn() {
    answers.updateAndGet(saved -> Math.min(saved + 1, MOST_RETRIES * ANSWERS_PER_RETRY));
  }

  boolean spend() {
    return answers.getAndUpdate(
            saved -> saved < ANSWERS_PER_RETRY ? saved : saved - ANSWERS_PER_RETRY)
        >= ANSWERS_PER_RETRY;
  }
}
