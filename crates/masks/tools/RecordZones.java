import java.time.*;
import java.util.*;

/** Prints data/zones.tsv, the English zone names: java crates/masks/tools/RecordZones.java */
public class RecordZones {
  public static void main(String[] args) {
    Map<String, List<String>> zones = new TreeMap<>();
    for (String id : new TreeSet<>(ZoneId.getAvailableZoneIds())) {
      TimeZone z = TimeZone.getTimeZone(id);
      List<String> names = new ArrayList<>();
      for (boolean summer : new boolean[] {false, true})
        for (int style : new int[] {TimeZone.SHORT, TimeZone.LONG}) names.add(z.getDisplayName(summer, style, Locale.US));
      if (!id.startsWith("SystemV")) zones.computeIfAbsent(String.join("\t", names), k -> new ArrayList<>()).add(id);
    }
    zones.forEach((names, ids) -> System.out.println(names + "\t" + String.join(" ", ids)));
  }
}
