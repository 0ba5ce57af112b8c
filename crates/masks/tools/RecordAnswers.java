import java.math.*;
import java.text.*;
import java.util.*;
import java.util.function.*;

/** Prints tests/jdk.tsv, the JDK's answers: java crates/masks/tools/RecordAnswers.java [SAMPLES] */
public class RecordAnswers {
  static final Random RANDOM = new Random(1);
  static int samples = 6;

  static final String[] NUMBER_MASKS = {"", "#", "0", "#.#", "#.##", ".##", "#.00", "0.", "0.00", "000.000", "#,##0.00",
    "#,###", "#,##,##0.0", "####0.0#########;-####0.0#########", " 00000;-00000", "#,##0.00;(#,##0.00)", "0.0;0.0-",
    "$#,##0.00", "¤0.00", "0.00 ¤¤", "#%", "0.00%", "0.0‰", "0.###E0", "00.##E00", "##0.##E0", "#E0", ".00E0", "'#'0''",
    "0-00", "+0;-0", "0;0", "0;", "EUR 0", "0.00000000000000000000", "abc", "0#", "#.#0", "0.0.0", "#.##0,00", "0,", "0E", "'0", "0%%", ";0"};
  static final double[] DOUBLES = {0, -0.0, 0.5, 1.5, 2.5, -0.001, 0.005, 0.015, 0.125, 1.005, 999.995, 0.05, 1234567.891,
    1e-7, 1e15, 1e22, 123456789012345678.0, 9.9999, Double.NaN, Double.NEGATIVE_INFINITY};
  static final String[] TEXTS = {"", "-", "0", "-0", "0.00", "007", "12.70", "-12,7", "1,234.5", "1.234,5", "1,", "1,,2", ",1",
    ".5", "5.", "1.2.3", "1E3", "1e3", "1E-2", "1E+2", "1E", "+1", " 1", "1 ", "(5)", "5-", "50%", "12.5%", "$3", "NaN", "∞",
    "9223372036854775807", "-9223372036854775808", "0.1234567890123456789012", "12abc"};
  static final String[] DATE_MASKS = {"yyyy/MM/dd HH:mm:ss.SSS", "dd/MM/yyyy", "yyyyMMdd", "yyyyMMddHHmmss", "d.M.y", "MM-dd-yy",
    "ddMMMyyyy", "EEEE, d MMMM yyyy G", "EEE MMM dd HH:mm:ss zzz yyyy", "yyyy-MM-dd'T'HH:mm:ssXXX", "yyyy-MM-dd HH:mm Z",
    "yyyy-MM-dd HH X", "yyyy-MM-dd HH:mm zzzz", "hh:mm a", "h 'o''clock'", "kk KK", "YYYY-'W'ww-u", "YYYY-MM-dd", "yyyy ww", "yyyy-DDD",
    "yyyy MM W E", "yyyy MM F E", "MMMM", "LLL yyyy", "ss.S", "ss.SSSSSS", "yyyy-MM", "E", "yyyy-bb", "'yyyy", "XXXX"};
  static final String[] DATE_TEXTS = {"31/02/2021", "1/2/21", "01/02/2021 x", " 1/ 2/2021", "10/10/1582", "29/02/1500", "00/01/2020",
    "01/13/2020", "01/01/0000", "1/1/-5", "2021011", "202101", "20210328023000", "20211031023000", "12-31-99", "12-31-1999",
    "03jan2020", "03JANUARY2020", "12:30 AM", "13:30 PM", "24 11", "2021-366", "2020-W53-5", "2021/01/01 24:00:00.000",
    "Mon Jan 04 10:00:00 PST 2021", "Tue Jan 04 10:00:00 UTC 2021", "Sun Jul 04 10:00:00 CEST 2021", "2021-01-01T00:00:00Z",
    "2021-01-01T00:00:00+0100", "2021-01-01 10:00 GMT+1:30", "2021-01-01 10:00 -0800", "2021-01-01 10:00 EST", "05.1234"};

  static <T> T pick(T[] choices) {
    return choices[RANDOM.nextInt(choices.length)];
  }

  static void row(Supplier<Object> answer, Object... question) {
    String result;
    try {
      result = String.valueOf(answer.get());
    } catch (RuntimeException e) {
      result = "!";
    }
    StringBuilder line = new StringBuilder();
    for (Object cell : question) line.append(cell).append('\t');
    System.out.println(line + result);
  }

  static DecimalFormat numbers(String mask, String symbols, String rounding) {
    DecimalFormat format = (DecimalFormat) NumberFormat.getInstance(Locale.US);
    DecimalFormatSymbols chosen = format.getDecimalFormatSymbols();
    chosen.setDecimalSeparator(symbols.charAt(0));
    chosen.setGroupingSeparator(symbols.charAt(1));
    format.setDecimalFormatSymbols(chosen);
    format.setRoundingMode(RoundingMode.valueOf(rounding.toUpperCase()));
    if (!mask.isEmpty()) format.applyPattern(mask);
    return format;
  }

  static String parse(Format format, String text, Function<Object, Object> show) {
    ParsePosition at = new ParsePosition(0);
    Object value = Objects.requireNonNull(format.parseObject(text, at));
    return show.apply(value) + "|" + text.substring(at.getIndex());
  }

  static void recordNumbers(String mask) {
    String symbols = pick(new String[] {".,", ".,", ",.", ", "});
    String rounding = RANDOM.nextBoolean() ? "half_even" : pick(RoundingMode.values()).name().toLowerCase();
    Supplier<DecimalFormat> format = () -> numbers(mask, symbols, rounding);
    double number = RANDOM.nextBoolean() ? DOUBLES[RANDOM.nextInt(DOUBLES.length)]
        : RANDOM.nextInt(-999999, 999999) / Math.pow(10, RANDOM.nextInt(8));
    long whole = RANDOM.nextLong() >> RANDOM.nextInt(64);
    BigDecimal big = BigDecimal.valueOf(whole, RANDOM.nextInt(-3, 22));
    row(() -> format.get().format(number), "format_f64", mask, symbols, rounding, number);
    row(() -> format.get().format(whole), "format_i64", mask, symbols, rounding, whole);
    row(() -> format.get().format(big), "format_big", mask, symbols, rounding, big);
    String written = "1";
    try {
      written = numbers(mask, symbols, "half_even").format(number % 1e9);
    } catch (IllegalArgumentException malformed) {
      // The rows below record the refusal.
    }
    String text = RANDOM.nextInt(3) == 0 ? written : pick(TEXTS);
    row(() -> parse(format.get(), text, n -> ((Number) n).doubleValue()), "parse_f64", mask, symbols, rounding, text);
    row(() -> parse(format.get(), text, n -> new BigDecimal(n.toString()).toBigInteger().longValueExact()),
        "parse_i64", mask, symbols, rounding, text);
    row(() -> {
      DecimalFormat exact = format.get();
      exact.setParseBigDecimal(true);
      return parse(exact, text, n -> (BigDecimal) n);
    }, "parse_big", mask, symbols, rounding, text);
  }

  static SimpleDateFormat dates(String mask, String locale, String zone, boolean lenient) {
    SimpleDateFormat format = new SimpleDateFormat(mask, Locale.forLanguageTag(locale));
    format.setTimeZone(TimeZone.getTimeZone(zone));
    format.setLenient(lenient);
    return format;
  }

  static void recordParse(String mask, String locale, String zone, String text) {
    for (boolean lenient : new boolean[] {false, true})
      row(() -> parse(dates(mask, locale, zone, lenient), text, d -> ((Date) d).getTime()),
          lenient ? "parse_lenient" : "parse_date", mask, locale, zone, text);
  }

  static void recordDates(String mask) {
    String locale = mask.contains("z") ? "en-US" : pick(new String[] {"en-US", "en-US", "de-DE", "fr-FR", "ru-RU"});
    String zone = pick(new String[] {"UTC", "Europe/Berlin", "America/New_York", "Australia/Sydney", "GMT+05:30"});
    // Two-digit years are read by today's date, so they stay where the answer holds for decades.
    boolean recent = !mask.contains("yyyy") || mask.contains("z") || RANDOM.nextInt(4) > 0;
    long ms = recent ? RANDOM.nextLong(631152000000L, 2000000000000L) : RANDOM.nextLong(-70000000000000L, 20000000000000L);
    row(() -> dates(mask, locale, zone, false).format(new Date(ms)), "format_date", mask, locale, zone, ms);
    try {
      recordParse(mask, locale, zone, dates(mask, locale, zone, false).format(new Date(ms)));
    } catch (IllegalArgumentException malformed) {
      // The row above records the refusal.
    }
  }

  public static void main(String[] args) {
    if (args.length > 0) samples = Integer.parseInt(args[0]);
    for (String mask : NUMBER_MASKS) for (int i = 0; i < samples; i++) recordNumbers(mask);
    for (String mask : DATE_MASKS) for (int i = 0; i < samples; i++) recordDates(mask);
    for (String text : DATE_TEXTS)
      for (String mask : Arrays.copyOf(DATE_MASKS, 20))
        if (dates(mask, "en-US", "UTC", true).parse(text, new ParsePosition(0)) != null || RANDOM.nextInt(20) == 0)
          recordParse(mask, "en-US", "Europe/Berlin", text);
    for (double number : DOUBLES) row(() -> number, "java_double", "", "", "", number);
    for (double number : new double[] {Double.MIN_VALUE, Double.MAX_VALUE, 1e7, 0.001, 0.00099, 2e23})
      row(() -> number, "java_double", "", "", "", number);
  }
}
