package io.doublewide.client;

import java.math.BigDecimal;
import java.util.regex.Pattern;

/** Exact conversion between currency units and micros. A double cannot hold most amounts. */
public final class Money {
  private static final int MICRO_DECIMALS = 6;
  private static final Pattern PLAIN_AMOUNT = Pattern.compile("[+-]?([0-9]+\\.?[0-9]*|\\.[0-9]+)");
  private static final BigDecimal LEAST = toAmount(Long.MIN_VALUE);
  private static final BigDecimal MOST = toAmount(Long.MAX_VALUE);

  private Money() {}

  /**
   * Converts an amount in currency units: {@code "2.13"} is 2130000.
   *
   * @throws IllegalArgumentException for text that is no plain decimal number, or a fraction of a
   *     micro
   */
  public static long micros(String amount) {
    if (!PLAIN_AMOUNT.matcher(amount.strip()).matches()) {
      throw new IllegalArgumentException('"' + amount + "\" is not an amount such as \"2.13\"");
    }
    return micros(new BigDecimal(amount.strip()));
  }

  /**
   * Converts an amount in currency units.
   *
   * @throws IllegalArgumentException for a fraction of a micro, or more than a long holds
   */
  public static long micros(BigDecimal amount) {
    if (amount.compareTo(LEAST) < 0 || amount.compareTo(MOST) > 0) {
      throw new IllegalArgumentException(amount + " is out of range for an amount of money");
    }
    BigDecimal plain = amount.stripTrailingZeros();
    if (plain.scale() > MICRO_DECIMALS) {
      throw new IllegalArgumentException(
          amount + " is not a whole number of micros: use at most six decimals");
    }
    return plain.movePointRight(MICRO_DECIMALS).longValueExact();
  }

  /** Converts micros to currency units. */
  public static BigDecimal toAmount(long micros) {
    return BigDecimal.valueOf(micros, MICRO_DECIMALS);
  }

  /** Writes micros in currency units, with two decimals or as many more as are needed. */
  public static String format(long micros) {
    BigDecimal amount = toAmount(micros).stripTrailingZeros();
    return amount.setScale(Math.max(amount.scale(), 2)).toPlainString();
  }
}
