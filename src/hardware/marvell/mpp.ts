// What each multi-purpose pin (MPP) of an Armada 7K/8K can be. Function 0 of every pin is GPIO.
import type { Controller } from './soc';

export const PINS_PER_REGISTER = 8;
/** In a PCD: leave the pin as it is. */
export const MPP_UNCHANGED = 0xff;

// A row is a pin: its other functions, each after its value in hex.
const AP806 = [
  '1:sdio.clk 3:spi0.clk',
  '1:sdio.cmd 3:spi0.miso',
  '1:sdio.d0 3:spi0.mosi',
  '1:sdio.d1 3:spi0.csn0',
  '1:sdio.d2 3:i2c0.sda',
  '1:sdio.d3 3:i2c0.sck',
  '1:sdio.ds',
  '1:sdio.d4 3:uart1.rxd',
  '1:sdio.d5 3:uart1.txd',
  '1:sdio.d6 3:spi0.csn1',
  '1:sdio.d7',
  '3:uart0.txd',
  '1:sdio.pw_off 2:sdio.hw_rst',
  ...Array<string>(6).fill(''),
  '3:uart0.rxd 4:sdio.pw_off',
];

const CP110 = [
  '1:dev.ale1 2:au.i2smclk 3:ge0.rxd3 4:tdm.pclk 6:ptp.pulse 7:mss_i2c.sda 8:uart0.rxd 9:sata0.present_act a:ge.mdio',
  '1:dev.ale0 2:au.i2sdo_spdifo 3:ge0.rxd2 4:tdm.drx 6:ptp.clk 7:mss_i2c.sck 8:uart0.txd 9:sata1.present_act a:ge.mdc',
  '1:dev.ad15 2:au.i2sextclk 3:ge0.rxd1 4:tdm.dtx 5:mss_uart.rxd 6:ptp.pclk_out 7:i2c1.sck 8:uart1.rxd 9:sata0.present_act a:xg.mdc',
  '1:dev.ad14 2:au.i2slrclk 3:ge0.rxd0 4:tdm.fsync 5:mss_uart.txd 6:pcie.rstoutn 7:i2c1.sda 8:uart1.txd 9:sata1.present_act a:xg.mdio',
  '1:dev.ad13 2:au.i2sbclk 3:ge0.rxctl 4:tdm.rstn 5:mss_uart.rxd 6:uart1.cts 7:pcie0.clkreq 8:uart3.rxd a:ge.mdc',
  '1:dev.ad12 2:au.i2sdi 3:ge0.rxclk 4:tdm.intn 5:mss_uart.txd 6:uart1.rts 7:pcie1.clkreq 8:uart3.txd a:ge.mdio',
  '1:dev.ad11 3:ge0.txd3 4:spi0.csn2 5:au.i2sextclk 6:sata1.present_act 7:pcie2.clkreq 8:uart0.rxd 9:ptp.pulse',
  '1:dev.ad10 3:ge0.txd2 4:spi0.csn1 5:spi1.csn1 6:sata0.present_act 7:led.data 8:uart0.txd 9:ptp.clk',
  '1:dev.ad9 3:ge0.txd1 4:spi0.csn0 5:spi1.csn0 6:uart0.cts 7:led.stb 8:uart2.rxd 9:ptp.pclk_out a:synce1.clk',
  '1:dev.ad8 3:ge0.txd0 4:spi0.mosi 5:spi1.mosi 7:pcie.rstoutn a:synce2.clk',
  // 10
  '1:dev.readyn 3:ge0.txctl 4:spi0.miso 5:spi1.miso 6:uart0.cts 7:sata1.present_act',
  '1:dev.wen1 3:ge0.txclkout 4:spi0.clk 5:spi1.clk 6:uart0.rts 7:led.clk 8:uart2.txd 9:sata0.present_act',
  '1:dev.clk_out 2:nf.rbn1 3:spi1.csn1 4:ge0.rxclk',
  '1:dev.burstn 2:nf.rbn0 3:spi1.miso 4:ge0.rxctl 8:mss_spi.miso',
  '1:dev.bootcsn 2:dev.csn0 3:spi1.csn0 4:spi0.csn3 5:au.i2sextclk 6:spi0.miso 7:sata0.present_act 8:mss_spi.csn',
  '1:dev.ad7 3:spi1.mosi 6:spi0.mosi 8:mss_spi.mosi b:ptp.pulse_cp2cp',
  '1:dev.ad6 3:spi1.clk 8:mss_spi.clk',
  '1:dev.ad5 4:ge0.txd3',
  '1:dev.ad4 4:ge0.txd2 b:ptp.clk_cp2cp',
  '1:dev.ad3 4:ge0.txd1 b:wakeup.out_cp2cp',
  // 20
  '1:dev.ad2 4:ge0.txd0',
  '1:dev.ad1 4:ge0.txctl b:sei.in_cp2cp',
  '1:dev.ad0 4:ge0.txclkout b:wakeup.in_cp2cp',
  '1:dev.a1 5:au.i2smclk b:link.rd_in_cp2cp',
  '1:dev.a0 5:au.i2slrclk',
  '1:dev.oen 5:au.i2sdo_spdifo',
  '1:dev.wen0 5:au.i2sbclk',
  '1:dev.csn0 2:spi1.miso 3:mss_gpio4 4:ge0.rxd3 5:spi0.csn4 8:ge.mdio 9:sata0.present_act a:uart0.rts b:rei.in_cp2cp',
  '1:dev.csn1 2:spi1.csn0 3:mss_gpio5 4:ge0.rxd2 5:spi0.csn5 6:pcie2.clkreq 7:ptp.pulse 8:ge.mdc 9:sata1.present_act a:uart0.cts b:led.data',
  '1:dev.csn2 2:spi1.mosi 3:mss_gpio6 4:ge0.rxd1 5:spi0.csn6 6:pcie1.clkreq 7:ptp.clk 8:mss_i2c.sda 9:sata0.present_act a:uart0.rxd b:led.stb',
  // 30
  '1:dev.csn3 2:spi1.clk 3:mss_gpio7 4:ge0.rxd0 5:spi0.csn7 6:pcie0.clkreq 7:ptp.pclk_out 8:mss_i2c.sck 9:sata1.present_act a:uart0.txd b:led.clk',
  '1:dev.a2 3:mss_gpio4 6:pcie.rstoutn 8:ge.mdc',
  '1:mii.col 2:mii.txerr 3:mss_spi.miso 4:tdm.drx 5:au.i2sextclk 6:au.i2sdi 7:ge.mdio 8:sdio.v18_en 9:pcie1.clkreq a:mss_gpio0',
  '1:mii.txclk 2:sdio.pwr10 3:mss_spi.csn 4:tdm.fsync 5:au.i2smclk 6:sdio.bus_pwr 8:xg.mdio 9:pcie2.clkreq a:mss_gpio1',
  '1:mii.rxerr 2:sdio.pwr11 3:mss_spi.mosi 4:tdm.dtx 5:au.i2slrclk 6:sdio.wr_protect 7:ge.mdc 9:pcie0.clkreq a:mss_gpio2',
  '1:sata1.present_act 2:i2c1.sda 3:mss_spi.clk 4:tdm.pclk 5:au.i2sdo_spdifo 6:sdio.card_detect 7:xg.mdio 8:ge.mdio 9:pcie.rstoutn a:mss_gpio3',
  '1:synce2.clk 2:i2c1.sck 3:ptp.clk 4:synce1.clk 5:au.i2sbclk 6:sata0.present_act 7:xg.mdc 8:ge.mdc 9:pcie2.clkreq a:mss_gpio5',
  '1:uart2.rxd 2:i2c0.sck 3:ptp.pclk_out 4:tdm.intn 5:mss_i2c.sck 6:sata1.present_act 7:ge.mdc 8:xg.mdc 9:pcie1.clkreq a:mss_gpio6 b:link.rd_out_cp2cp',
  '1:uart2.txd 2:i2c0.sda 3:ptp.pulse 4:tdm.rstn 5:mss_i2c.sda 6:sata0.present_act 7:ge.mdio 8:xg.mdio 9:au.i2sextclk a:mss_gpio7 b:ptp.pulse_cp2cp',
  '1:sdio.wr_protect 4:au.i2sbclk 5:ptp.clk 6:spi0.csn1 9:sata1.present_act a:mss_gpio0',
  // 40
  '1:sdio.pwr11 2:synce1.clk 3:mss_i2c.sda 4:au.i2sdo_spdifo 5:ptp.pclk_out 6:spi0.clk 7:uart1.txd 8:ge.mdio 9:sata0.present_act a:mss_gpio1',
  '1:sdio.pwr10 2:sdio.bus_pwr 3:mss_i2c.sck 4:au.i2slrclk 5:ptp.pulse 6:spi0.mosi 7:uart1.rxd 8:ge.mdc 9:sata1.present_act a:mss_gpio2 b:rei.out_cp2cp',
  '1:sdio.v18_en 2:sdio.wr_protect 3:synce2.clk 4:au.i2smclk 5:mss_uart.txd 6:spi0.miso 7:uart1.cts 8:xg.mdc 9:sata0.present_act a:mss_gpio4',
  '1:sdio.card_detect 3:synce1.clk 4:au.i2sextclk 5:mss_uart.rxd 6:spi0.csn0 7:uart1.rts 8:xg.mdio 9:sata1.present_act a:mss_gpio5 b:wakeup.out_cp2cp',
  '1:ge1.txd2 7:uart0.rts b:ptp.clk_cp2cp',
  '1:ge1.txd3 7:uart0.txd 9:pcie.rstoutn',
  '1:ge1.txd1 7:uart1.rts',
  '1:ge1.txd0 5:spi1.clk 7:uart1.txd 8:ge.mdc',
  '1:ge1.txctl 5:spi1.mosi 8:xg.mdc b:wakeup.in_cp2cp',
  '1:ge1.txclkout 2:mii.crs 5:spi1.miso 7:uart1.rxd 8:ge.mdio 9:pcie0.clkreq a:sdio.v18_en b:sei.out_cp2cp',
  // 50
  '1:ge1.rxclk 2:mss_i2c.sda 5:spi1.csn0 6:uart2.txd 7:uart0.rxd 8:xg.mdio a:sdio.pwr11',
  '1:ge1.rxd0 2:mss_i2c.sck 5:spi1.csn1 6:uart2.rxd 7:uart0.cts a:sdio.pwr10',
  '1:ge1.rxd1 2:synce1.clk 4:synce2.clk 5:spi1.csn2 7:uart1.cts 8:led.clk 9:pcie.rstoutn a:pcie0.clkreq',
  '1:ge1.rxd2 3:ptp.clk 5:spi1.csn3 7:uart1.rxd 8:led.stb b:sdio.led',
  '1:ge1.rxd3 2:synce2.clk 3:ptp.pclk_out 4:synce1.clk 8:led.data a:sdio.hw_rst b:sdio.wr_protect',
  '1:ge1.rxctl 3:ptp.pulse a:sdio.led b:sdio.card_detect',
  '4:tdm.drx 5:au.i2sdo_spdifo 6:spi0.clk 7:uart1.rxd 9:sata1.present_act e:sdio.clk',
  '2:mss_i2c.sda 3:ptp.pclk_out 4:tdm.intn 5:au.i2sbclk 6:spi0.mosi 7:uart1.txd 9:sata0.present_act e:sdio.cmd',
  '2:mss_i2c.sck 3:ptp.clk 4:tdm.rstn 5:au.i2sdi 6:spi0.miso 7:uart1.cts 8:led.clk e:sdio.d0',
  '1:mss_gpio7 2:synce2.clk 4:tdm.fsync 5:au.i2slrclk 6:spi0.csn0 7:uart0.cts 8:led.stb 9:uart1.txd e:sdio.d1',
  // 60
  '1:mss_gpio6 3:ptp.pulse 4:tdm.dtx 5:au.i2smclk 6:spi0.csn1 7:uart0.rts 8:led.data 9:uart1.rxd e:sdio.d2',
  '1:mss_gpio5 3:ptp.clk 4:tdm.pclk 5:au.i2sextclk 6:spi0.csn2 7:uart0.txd 8:uart2.txd 9:sata1.present_act a:ge.mdio e:sdio.d3',
  '1:mss_gpio4 2:synce1.clk 3:ptp.pclk_out 5:sata1.present_act 6:spi0.csn3 7:uart0.rxd 8:uart2.rxd 9:sata0.present_act a:ge.mdc e:sdio.ds',
];

const [AP_FUNCTIONS, CP_FUNCTIONS] = [AP806, CP110].map((rows) =>
  rows.map((row) => {
    const entries = `0:gpio ${row}`.trim().split(' ');
    return new Map(entries.map((entry) => [parseInt(entry, 16), entry.slice(2)]));
  }),
);

/** For each pin of a die, its functions by value. */
export function mppFunctions({ cp }: Controller): readonly ReadonlyMap<number, string>[] {
  return cp === undefined ? AP_FUNCTIONS : CP_FUNCTIONS;
}
