import java.nio.file.*;
import java.util.*;
import java.util.regex.*;
import org.apache.poi.hssf.usermodel.HSSFWorkbook;
import org.apache.poi.ss.usermodel.*;

/** Rewrites the answers in tests/poi.tsv: java -cp "$HOP_HOME/lib/core/*" tools/RecordAnswers.java tests/poi.tsv */
public class RecordAnswers {
  static final Map<String, Object> FIELDS = Map.of(
      "n", 2.5, "big", 1234567.123456789, "day", 45322.6, "t", "Hello world", "yes", true, "a", 1.0, "b", 4.0, "c", 9.0);

  /** Each mention of a field takes the next cell of the first row, and the formula the one after them. */
  static String answer(String formula) {
    Workbook book = new HSSFWorkbook();
    Row row = book.createSheet().createRow(0);
    int column = 0;
    for (MatchResult mention : Pattern.compile("\\[(\\w+)]").matcher(formula).results().toList()) {
      Cell cell = row.createCell(column++);
      Object value = FIELDS.get(mention.group(1));
      if (value instanceof Double number) cell.setCellValue(number);
      if (value instanceof String text) cell.setCellValue(text);
      if (value instanceof Boolean flag) cell.setCellValue(flag);
      formula = formula.replace(mention.group(), cell.getAddress().formatAsString());
    }
    Cell cell = row.createCell(column);
    cell.setCellFormula(formula);
    return book.getCreationHelper().createFormulaEvaluator().evaluate(cell).formatAsString();
  }

  public static void main(String[] args) throws Exception {
    Locale.setDefault(Locale.US);
    List<String> lines = new ArrayList<>();
    for (String line : Files.readAllLines(Path.of(args[0]))) {
      String formula = line.split("\t")[0];
      try {
        lines.add(formula + "\t" + answer(formula));
      } catch (RuntimeException refused) {
        lines.add(formula + "\t!");
      }
    }
    Files.write(Path.of(args[0]), lines);
  }
}
