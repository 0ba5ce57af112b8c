import java.text.*;
import java.util.*;

/** Prints data/locales.tsv: java crates/masks/tools/RecordLocales.java */
public class RecordLocales {
  static final String TAGS = "en_US en en_GB en_AU en_CA en_IE en_IN en_NZ en_SG en_ZA de de_DE de_AT de_CH "
      + "fr fr_FR fr_BE fr_CA fr_CH fr_LU nl nl_NL nl_BE es es_ES es_AR es_CL es_CO es_MX es_US it it_IT it_CH "
      + "pt pt_BR pt_PT pl pl_PL cs cs_CZ sk sk_SK hu hu_HU ro ro_RO bg bg_BG hr hr_HR sl sl_SI el el_GR "
      + "tr tr_TR ru ru_RU uk uk_UA sv sv_SE da da_DK fi fi_FI no no_NO nb nb_NO et et_EE lv lv_LV lt lt_LT "
      + "ca ca_ES ja ja_JP ko ko_KR zh zh_CN zh_TW zh_HK id id_ID vi vi_VN he he_IL hi hi_IN";

  static String names(Locale l, String pattern, int field, int from, int count) {
    List<String> names = new ArrayList<>();
    for (int i = from; i < from + count; i++) {
      Calendar c = new GregorianCalendar(2021, 0, 13);
      c.getTime();
      c.set(field, i);
      names.add(new SimpleDateFormat(pattern, l).format(c.getTime()).replace("13|", ""));
    }
    return String.join("|", names);
  }

  public static void main(String[] args) throws Exception {
    System.out.println("name\tdecimal\tgrouping\tcurrency\tfirst_weekday\tfirst_week_days\teras\thalves"
        + "\tmonths\tshort_months\tlone_months\tlone_short_months\tdays\tshort_days");
    for (String tag : TAGS.split(" ")) {
      Locale l = Locale.forLanguageTag(tag.replace('_', '-'));
      DecimalFormatSymbols s = new DecimalFormatSymbols(l);
      Calendar c = Calendar.getInstance(l);
      System.out.println(String.join("\t", tag, "" + s.getDecimalSeparator(), "" + s.getGroupingSeparator(),
          s.getCurrencySymbol(), "" + c.getFirstDayOfWeek(), "" + c.getMinimalDaysInFirstWeek(),
          names(l, "G", Calendar.ERA, 0, 2), names(l, "a", Calendar.AM_PM, 0, 2),
          names(l, "d|MMMM", Calendar.MONTH, 0, 12), names(l, "d|MMM", Calendar.MONTH, 0, 12),
          names(l, "LLLL", Calendar.MONTH, 0, 12), names(l, "LLL", Calendar.MONTH, 0, 12),
          names(l, "EEEE", Calendar.DAY_OF_WEEK, 1, 7), names(l, "EEE", Calendar.DAY_OF_WEEK, 1, 7)));
    }
  }
}
