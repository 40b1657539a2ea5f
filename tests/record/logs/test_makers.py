"""One made-up test, under the headers of other makers' programs."""

import datetime

import openpyxl
import pytest

from tests.record.logs.made_logs import assert_totals, hms, log_text, readings

MAKERS = {
    "Arbin": (
        "Data Point,Date Time,Test Time (s),Step Time (s),Cycle Index,Step Index,Current (A),Voltage (V),"
        "Power (W),Aux_Temperature_1 (C)",
        lambda r: (
            f"1,\t{r.when:%m/%d/%Y %H:%M:%S}.000,{r.t},{r.step_t},1,{r.step},{r.a},{r.v},{r.a * r.v},25"
        ),
    ),
    "Maccor, with no sign and time in days and hours": (
        "Today's Date:\t03/15/2024\nRec#\tCyc#\tStep\tTestTime\tStepTime\tAmp-hr\tAmps\tVolts\tState\tES",
        lambda r: (
            f"1\t0\t{r.step}\t  0d {hms(r.t)}.00\t  0d {hms(r.step_t)}.00\t{r.ah}\t{abs(r.a)}\t{r.v}\t"
            f"{r.mode('C', 'D', 'R')}\t0"
        ),
    ),
    "Maccor, with time in unnamed minutes": (
        "Rec,Cycle P,Cycle C,Step,TestTime,StepTime,Cap. [Ah],Current [A],Voltage [V],Md,DPT Time",
        lambda r: (
            f"1,0,1,{r.step},{r.t / 60},{r.step_t / 60},{r.ah},{abs(r.a)},{r.v},{r.mode('C', 'D', 'R')},"
            f"{r.when:%m/%d/%Y %I:%M:%S %p}"
        ),
    ),
    "Neware, with a clock that starts again at each step": (
        "Record Index,Status,Jump,Cycle,Step,Cur(mA),Voltage(V),CapaCity(mAh),Relative Time(h:min:s.ms),"
        "Absolute Time",
        lambda r: (
            f"1,{r.mode('CC_Chg', 'CC_DChg', 'Rest')},1,1,{r.step},{r.a * 1000},{r.v},{r.ah * 1000},"
            f"{hms(r.step_t)}.000,{r.when}"
        ),
    ),
    "BioLogic": (
        "BT-Lab ASCII FILE\nNb header lines : 4\n\nmode\tNs\ttime/s\tcontrol/V/mA\tEcell/V\t<I>/mA\tTemperature/°C",
        lambda r: f"1\t{r.step}\t{r.t:E}\t7\t{r.v:E}\t{r.a * 1000:E}\t{25:E}",
    ),
    "Basytec": (
        "~Resultfile from Basytec Battery Test System\n~\n"
        "~Time[h]\tDataSet\tt-Step[h]\tt-Set[h]\tLine\tCommand\tU[V]\tI[A]\tAh[Ah]\tT1[°C]\tCyc-Count\tState",
        lambda r: (
            f"{r.t / 3600}\t1\t{r.step_t / 3600}\t0\t{r.step}\t{r.mode('Charge', 'Discharge', 'Pause')}\t"
            f"{r.v}\t{r.a}\t{r.ah}\t25\t1\t3"
        ),
    ),
    "Digatron, with units in a row of their own": (
        "Battery Name,A17\n\nTime Stamp,Step,Status,Prog Time,Step Time,Cycle,Voltage,Current,Temperature\n"
        ",,,,,,[V],[A],[C]",
        lambda r: (
            f"{r.when:%m/%d/%Y %I:%M:%S %p},{r.step},{r.mode('CHA', 'DCH', 'PAU')},{hms(r.t)}.000,"
            f"{hms(r.step_t)}.000,0,{r.v},{r.a},25"
        ),
    ),
    "Digatron, with units after a hash": (
        "Step,Status,Program Duration#s,Step Duration#s,Voltage#V,Current#A,T1#degC,Tenv#degC",
        lambda r: f"{r.step},{r.mode('CHA', 'DCH', 'PAU')},{r.t},{r.step_t},{r.v},{r.a},25,22",
    ),
    "Landt": (
        "channel_index,cycle_index,step_index,date_time_iso_string,test_time_s,step_time_s,current_A,voltage_V",
        lambda r: f"{r.t},1,{r.step},{r.when:%m/%d/%Y %H:%M:%S},{r.t},{r.step_t},{r.a},{r.v}",
    ),
    "Landt, in Chinese": (
        "记录序号,测试时间,电流/mA,容量/mAh,电压/V,状态",
        lambda r: f"1,0-{hms(r.t)},{r.a * 1000},{r.ah * 1000},{r.v},{r.mode('恒流充电', '恒流放电', '静置')}",
    ),
    "Novonix": (
        "[Summary]\nCell: A17\n[End Summary]\n[Data]\nDate and Time,Cycle Number,Step Type,Run Time (h),"
        "Step Time (h),Current (A),Potential (V),Capacity (Ah),Temperature (°C),Circuit Temperature (°C)",
        lambda r: (
            f"{r.when},1,{r.mode(7, 9, 0)},{r.t / 3600:.7f},{r.step_t / 3600:.7f},{r.a},{r.v},{r.ah},25,31"
        ),
    ),
    "ZKETECH, with no sign and settings above the table": (
        "Mode,Current(A),Volt(V),Time(s)\nD-CC,1.50,3.30,3600\n\nTime(S),Cur(A),Vol(V)",
        lambda r: f"{r.t},{abs(r.a):.3f},{r.v:.3f}",
    ),
    "Atorch": (
        "DATE,(电压)VOLTAGE(V),(电流)CURRENT(A),POWER(W),E_QUANTITY(Wh),E_CAPACITY(mAh),NTC_TEMP(℃),CPU_TEMP(℃)",
        lambda r: f"{r.when:%Y-%m-%d_%H:%M:%S},{r.v},{abs(r.a)},0,0,{r.ah * 1000:.0f},25,40",
    ),
    "iCharger": (
        "@Model:4010DUO; Fireware:V2.20; Hardware:V2.00; SN:1\0",
        lambda r: (
            f"$1;1;{r.t * 1000};1;0;{r.a * 100:.0f};12000;{r.v * 1000:.0f};{r.ah * 1000:.0f};350;0;0;0;7"
        ),
    ),
    "a hobby charger": (
        "Time(min),Input Voltage(V),Voltage(mV),Current(mA),Capacity(mAh),Int. Temp(C),Batt Temp(C)",
        lambda r: f"{r.t / 60},12,{r.v * 1000:.0f},{abs(r.a) * 1000:.0f},{r.ah * 1000:.0f},40,25",
    ),
    "a battery analyser, all in quotes": (
        '"Test Name","Cells"\n"A17","1"\n\n"Test","Time (s)","Voltage (V)","Current","Temp (F)"',
        lambda r: f'"A17","{r.t}","{r.v}","{-r.a}","77"',
    ),
    "a load, with the date and the time of day apart": (
        "Date;Time;Volts;Amps;Watts",
        lambda r: f"{r.when:%d.%m.%Y;%H:%M:%S};{r.v};{-r.a};0".replace(f"{r.v}", f"{r.v}".replace(".", ",")),
    ),
    "a load's script, with spaces between the columns": (
        "# time  voltage  current\n#  s  V  A",
        lambda r: f"{r.t:8}  {r.v:.4f} {-r.a:7.3f}",
    ),
    "a meter, with each unit in the next column": (
        "Time,Voltage,Unit,Current,Unit",
        lambda r: f"{r.when:%H:%M:%S},{r.v},V," + (f"{r.a},A" if r.a > 0 else f"{r.a * 1000},mA"),
    ),
    "a sketch, with each unit in its cell": (
        "millis,Vbat,Ibat",
        lambda r: f"{r.t * 1000},{r.v} V,{r.a * 1000:.0f}mA",
    ),
    "a language that is not in the table": (
        "Aika (s);Jännite (V);Virta (mA)",
        lambda r: f"{r.t};{r.v:.4f};{r.a * 1000:.0f}".replace(".", ","),
    ),
}


@pytest.mark.parametrize("maker", MAKERS)
def test_each_makers_log_gives_the_same_steps_with_no_flags(imported, maker):
    result = imported(log_text(*MAKERS[maker]))
    assert_totals(result)
    assert "warning" not in result["said"]


def test_a_chinese_header_is_read_in_its_own_code_page(imported):
    assert_totals(imported(log_text(*MAKERS["Landt, in Chinese"]).encode("gbk")))


def save(path, sheets):
    book = openpyxl.Workbook()
    book.active.append(["Made by", "a cycler"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in [["Test_Time", "Voltage(V)", "Current(A)"], *rows]:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbooks_record_is_found_and_joined_across_sheets(imported, tmp_path):
    rows = [[datetime.timedelta(hours=23, seconds=r.t), r.v, r.a] for r in readings()]
    assert_totals(imported(save(tmp_path / "a.xlsx", {"Channel_1": rows[:100], "Channel_1_1": rows[100:]})))


def test_sheets_that_are_alike_need_a_choice(imported, tmp_path):
    rows = [[r.when, r.v, r.a] for r in readings()]
    path = save(tmp_path / "a.xlsx", {"A17": rows[:50], "A18": rows})
    assert "--sheet" in imported(path)["reason"]
    assert_totals(imported(path, "--sheet", "a18"))
