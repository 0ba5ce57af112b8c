import java.nio.file.*;
import java.util.*;
import org.apache.poi.hssf.usermodel.HSSFWorkbook;
import org.apache.poi.ss.usermodel.*;

/** Rewrites the answers in tests/poi.tsv: java -cp "$HOP_HOME/lib/core/*" tools/RecordAnswers.java tests/poi.tsv */
public class RecordAnswers {
  static final String[] FIELDS = {"n", "big", "day", "t", "yes", "blank"};

  static String answer(String formula) {
    Workbook book = new HSSFWorkbook();
    Row row = book.createSheet().createRow(0);
    row.createCell(0).setCellValue(2.5);
    row.createCell(1).setCellValue(1234567.123456789);
    row.createCell(2).setCellValue(45322.6);
    row.createCell(3).setCellValue("Hello world");
    row.createCell(4).setCellValue(true);
    for (int i = 0; i < FIELDS.length; i++) formula = formula.replace("[" + FIELDS[i] + "]", (char) ('A' + i) + "1");
    Cell cell = row.createCell(FIELDS.length);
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
